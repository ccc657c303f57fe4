/** The page's elements. All text reaches them as text, never as markup. */

export const element = <Kind extends HTMLElement = HTMLElement>(id: string) =>
  document.getElementById(id) as Kind;

export const input = (id: string) => element<HTMLInputElement>(id);

export function write(id: string, text: string) {
  // A live region would be read out again for the same words.
  if (element(id).textContent !== text) element(id).textContent = text;
}

export function reveal(id: string, shown: unknown) {
  element(id).hidden = !shown;
}

export function onClick(id: string, action: () => unknown) {
  element(id).onclick = action;
}

export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: NoInfer<Partial<HTMLElementTagNameMap[Tag]>>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** One line above the status bar, with one thing to do about it. No text takes it away. */
export function notify(text?: string, label = "OK", action?: () => unknown) {
  reveal("notice", text);
  write("noticeText", text ?? "");
  write("noticeAction", label);
  onClick("noticeAction", () => {
    notify();
    action?.();
  });
}
