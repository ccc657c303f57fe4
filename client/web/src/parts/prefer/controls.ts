/** Pieces of the panel and of the tools' card. */

import { make } from "../../page/dom";
import { HEAVIEST } from "./rules";

/** The page's policy bars style elements, but not styles that a script sets. */
export function styled<Made extends HTMLElement>(made: Made, style: string): Made {
  made.style.cssText += style;
  return made;
}

export const row = (...children: (Node | string)[]) =>
  styled(make("div", {}, ...children), "display:flex;gap:4px;align-items:center");

export const numberField = (ariaLabel: string, value = "", width = 76) =>
  styled(
    make("input", { type: "number", step: "any", ariaLabel, value }),
    `width:${width}px;padding:0 4px`,
  );

/** It holds a whole number from 1 to 255, whatever is typed. */
export function weightField(ariaLabel: string, weight: number, take: (weight: number) => void) {
  const field = Object.assign(numberField(ariaLabel, `${weight}`, 60), {
    step: "1",
    min: "1",
    max: `${HEAVIEST}`,
  });
  field.onchange = () => {
    if (field.value) weight = Math.max(1, Math.min(Math.round(+field.value), HEAVIEST));
    field.value = `${weight}`;
    take(weight);
  };
  return field;
}

export const warning = (text = "") => styled(make("p", { role: "alert" }, text), "color:#fa4");

/** What an action throws is a sentence for the user. */
export async function attempt(report: HTMLElement, action: () => unknown) {
  report.textContent = "";
  try {
    await action();
  } catch (error) {
    report.textContent = (error as Error).message;
  }
}

export const pushButton = (words: string, onclick: () => unknown) =>
  make("button", { type: "button", onclick }, words);

/** Phones grey out a file whose type they do not know, such as GPX, so any is accepted. */
export function fileButton(words: string, take: (file: File) => unknown) {
  return pushButton(words, () => {
    const chooser = make("input", { type: "file" });
    chooser.onchange = () => chooser.files?.[0] && take(chooser.files[0]);
    chooser.click();
  });
}
