/** Refuses a number that a setting cannot take, before the setting's own handler sees it. */

import { element, notify } from "./dom";

let before = "";
let refusal = "";

const panel = element("panel");

panel.addEventListener("focusin", ({ target }) => {
  before = (target as HTMLInputElement).value;
});
panel.addEventListener(
  "change",
  (event) => {
    const field = event.target as HTMLInputElement;
    if (field.validity.valid) {
      before = field.value;
      if (element("noticeText").textContent === refusal) notify();
      return;
    }
    event.stopPropagation();
    const name = field.parentNode?.firstChild?.textContent?.split(",")[0].trim();
    refusal = `${name} must be a number${field.min && `, ${field.min} or more`}. It stays as it was.`;
    notify(refusal);
    field.value = before;
    field.dispatchEvent(new Event("input", { bubbles: true }));
  },
  true,
);
