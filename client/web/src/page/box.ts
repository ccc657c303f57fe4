/** A box: drawing it, hearing its price, and fetching it ahead of everything else. */

import type { Region, View } from "../api";
import { stage, visible } from "./camera";
import { element, onClick, reveal, write } from "./dom";
import { ask } from "./engine";
import { costOf, overBudget, setQuoting } from "./meter";
import { paint } from "./painter";
import { dimensions } from "./units";

const CHOICES = ["sharpen", "exact"] as const;
const REQUOTE_MS = 4000;

type Phase = "none" | "armed" | "offered" | "fetching" | "finished";

let phase: Phase = "none";
let region: Region | undefined;
let sharp = false;
let changed = () => {};

export const isArmed = () => phase === "armed";

/** While the user weighs a box's cost, the view does not eat the budget. */
export const isDeciding = () => phase === "offered";

/** The view that the user chose, until it is all there. */
export const job = (): View | undefined => (phase === "fetching" ? { region, sharp } : undefined);

function enter(next: Phase) {
  const hadFocus = element("offer").contains(document.activeElement);
  phase = next;
  if (phase === "none" || phase === "armed") region = undefined;
  const name = region ? dimensions({ width: region[2], height: region[3] }) : "";
  const goal = sharp ? "sharp" : "exact";
  const words = {
    none: "",
    armed: "Drag over the part that you want.",
    offered: name,
    fetching: `Making ${name} ${goal}…`,
    finished: `${name} is ${goal}.`,
  };
  write("offerText", words[phase]);
  write("cancel", phase === "finished" ? "Close" : "Cancel");
  reveal("offer", phase !== "none");
  reveal("whole", isArmed());
  reveal("sharpen", phase === "offered");
  reveal("exact", phase === "offered" || (phase === "finished" && sharp));
  element("box").ariaPressed = `${isArmed()}`;
  stage.classList.toggle("armed", isArmed());
  paint({ box: region });
  if (hadFocus && phase !== "offered") stage.focus();
  if (!isDeciding()) setQuoting(false);
  changed();
  if (isDeciding()) setQuoting(true);
}

export const dropBox = () => enter("none");

export function finishJob() {
  if (!job()) return;
  enter("finished");
  write("exactCost", "");
  if (sharp) quote("exact");
}

async function quote(choice: (typeof CHOICES)[number]) {
  const asked = region;
  const bytes = await ask("quote", { region, sharp: choice === "sharpen" });
  if (asked !== region) return;
  const words = bytes ? costOf(bytes) + (overBudget(bytes) ? ", over budget" : "") : "held";
  write(`${choice}Cost`, bytes === undefined ? "cannot ask the cost yet" : words);
  if (bytes !== undefined) return;
  setTimeout(() => asked === region && isDeciding() && quote(choice), REQUOTE_MS);
}

export function drawBox(drawn: Region | undefined, finished: boolean) {
  if (!finished || !drawn) return paint({ box: drawn ?? region });
  region = drawn;
  enter("offered");
  element("sharpen").focus();
  for (const choice of CHOICES) {
    write(`${choice}Cost`, "asking…");
    quote(choice);
  }
}

export function watchBox(onChange: () => void) {
  changed = onChange;
  onClick("box", () => enter(isArmed() ? "none" : "armed"));
  onClick("whole", () => drawBox(visible(), true));
  onClick("cancel", dropBox);
  for (const choice of CHOICES) {
    onClick(choice, () => {
      sharp = choice === "sharpen";
      enter("fetching");
    });
  }
}
