/** The panels that buttons open. One is open at a time. */

import { element } from "./dom";

interface Panel {
  opener: HTMLElement;
  card: HTMLElement;
  changed?: (shown: boolean) => void;
}

let open: Panel | undefined;

function showOnly(next?: Panel) {
  const before = open;
  if (next === before) return;
  open = next;
  if (before?.card.contains(document.activeElement)) before.opener.focus();
  for (const panel of [before, next]) {
    if (!panel) continue;
    panel.card.hidden = panel !== next;
    panel.opener.ariaExpanded = `${panel === next}`;
    panel.changed?.(panel === next);
  }
}

export const closePanel = () => showOnly();
export const isPanelOpen = () => !!open;

/** Makes a button open and close a card. Returns a function that does the same. */
export function addPanel(opener: HTMLElement, card: HTMLElement, changed?: Panel["changed"]) {
  const panel = { opener, card, changed };
  const show = (shown: boolean) => (shown || open === panel) && showOnly(shown ? panel : undefined);
  card.hidden = true;
  opener.ariaExpanded = "false";
  opener.onclick = () => show(open !== panel);
  // The Tab key reaches it straight after the picture's buttons.
  element("zoom").after(card);
  return show;
}

element("stage").addEventListener("pointerdown", closePanel);
element("box").addEventListener("click", closePanel);
