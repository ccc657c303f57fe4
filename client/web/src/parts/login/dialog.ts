/** A modal dialog with a form. The part "upload" uses it too. */

import { make } from "../../page/dom";

export function dialogOf(ariaLabel: string, form: HTMLFormElement) {
  const dialog = make("dialog", { ariaLabel }, form);
  // The page's policy bars style elements, but not styles that a script sets. Night mode tints
  // the form, so that fills the dialog.
  dialog.style.cssText =
    "margin:auto;width:360px;max-width:96%;max-height:96%;padding:0;border:0;border-radius:8px";
  dialog.style.background = "var(--dialog,#151b22)";
  form.style.cssText = "position:relative;display:grid;grid:auto/100%;gap:6px;padding:12px";
  document.body.append(dialog);
  return dialog;
}

/** A token is printable ASCII, perhaps pasted with spaces around it. */
export const tokenField = () =>
  make("input", {
    type: "password",
    autocomplete: "off",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
  });
