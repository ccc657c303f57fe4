/** A box: drawing it, hearing its price, and fetching it ahead of everything else. */

import type { Region, View } from "../api";
import { camera, stage, visible } from "./camera";
import { element, input, onClick, reveal, write } from "./dom";
import { priceOf } from "./downloads";
import { costOf, overBudget, setQuoting } from "./meter";
import { paint } from "./painter";
import { use } from "./parts";
import { recall, remember } from "./settings";
import { dimensions } from "./units";
import { ask } from "./worker-port";

const CHOICES = ["sharpen", "exact"] as const;
const REQUOTE_MS = 4000;
/** The card's buttons move after a choice, so the second tap of two would land on another. */
const DOUBLE_TAP_MS = 600;

type Phase = "none" | "armed" | "offered" | "fetching" | "finished";

let phase: Phase = "none";
/** A box across the edge of a world map has two halves. */
let regions: Region[] = [];
let done = 0;
let sharp = false;
/** In a loop: the frames for which a finished box holds, unless those are all that are chosen. */
let onlyIn = "";
let changed = () => {};
/** The picture under whose name a box in progress is kept for the next visit. */
let owner = "";

export const isArmed = () => phase === "armed";

/** While the user weighs a box's cost, the view does not eat the budget. */
export const isDeciding = () => phase === "offered";

/** The view that the user chose, until it is all there. */
export const job = (): View | undefined =>
  phase === "fetching" ? { region: regions[done], sharp } : undefined;

function enter(next: Phase) {
  const hadFocus = element("offer").contains(document.activeElement);
  phase = next;
  if (phase === "none" || phase === "armed") regions = [];
  if (owner) remember(`box ${owner}`, phase === "fetching" && [regions, sharp]);
  const name = regions.map(([, , width, height]) => dimensions({ width, height })).join(" + ");
  const goal = sharp ? "sharp" : "exact";
  const words = {
    none: "",
    armed: "Drag over the part that you want.",
    offered: name,
    fetching: `Making ${name} ${goal}…`,
    finished: onlyIn ? `${name} was made ${goal} only in ${onlyIn}.` : `${name} is ${goal}.`,
  };
  write("offerText", words[phase]);
  write("cancel", phase === "finished" ? "Close" : "Cancel");
  reveal("offer", phase !== "none");
  reveal("whole", isArmed());
  reveal("sharpen", phase === "offered");
  reveal("exact", phase === "offered" || (phase === "finished" && (sharp || onlyIn)));
  element("box").ariaPressed = `${isArmed()}`;
  stage.classList.toggle("armed", isArmed());
  paint({ boxes: regions });
  if (hadFocus && phase !== "offered") stage.focus();
  if (!isDeciding()) setQuoting(false);
  changed();
  if (isDeciding()) setQuoting(true);
}

export const dropBox = () => enter("none");

/** Names the frames of a loop for which a finished box holds, or none if it holds for all. */
export function qualifyBox(frames: string) {
  const isStale = frames !== onlyIn && phase === "finished";
  onlyIn = frames;
  if (!isStale) return;
  enter(phase);
  quote("exact");
}

/** Other frames of a loop are chosen, so a price or a finished half no longer holds. */
export function restartBox() {
  if (isDeciding()) CHOICES.forEach(quote);
  if (!job() || !done) return;
  done = 0;
  changed();
}

/** Leaves the box in progress, if any, for when its picture is next opened. */
export function leaveBox() {
  owner = "";
}

/** Goes on with a box that was in progress, unless what was held of its picture is gone. */
export function resumeBox(name: string, isHeld: boolean) {
  const kept = recall<[Region[], boolean] | false>(`box ${name}`);
  owner = name;
  if (!kept) return;
  [regions, sharp, done] = [...kept, 0];
  enter(isHeld ? "fetching" : "none");
}

export function finishJob() {
  if (!job()) return;
  if (++done < regions.length) return changed();
  enter("finished");
  write("exactCost", "");
  if (sharp) quote("exact");
}

async function quote(choice: (typeof CHOICES)[number]) {
  const asked = regions;
  let bytes = 0;
  for (const region of asked) {
    bytes += (await ask("quote", { region, sharp: choice === "sharpen" })) ?? NaN;
  }
  if (asked !== regions) return;
  if (bytes && choice === "exact" && !camera.isChart) bytes += priceOf("exact");
  const words = bytes ? costOf(bytes) + (overBudget(bytes) ? ", over budget" : "") : "held";
  write(`${choice}Cost`, bytes >= 0 ? words : "cannot ask the cost yet");
  if (bytes >= 0) return;
  setTimeout(() => asked === regions && isDeciding() && quote(choice), REQUOTE_MS);
}

export function drawBox(drawn: Region[], finished: boolean) {
  if (!finished || !drawn[0]) return paint({ boxes: drawn[0] ? drawn : regions });
  regions = drawn;
  enter("offered");
  element("sharpen").focus();
  for (const choice of CHOICES) {
    write(`${choice}Cost`, "asking…");
    quote(choice);
  }
}

function disableButtons(disabled: boolean) {
  for (const id of ["exact", "cancel"]) input(id).disabled = disabled;
}

export function watchBox(onChange: () => void) {
  changed = onChange;
  onClick("box", () => enter(isArmed() ? "none" : "armed"));
  onClick("whole", () => drawBox([visible()], true));
  onClick("cancel", dropBox);
  for (const choice of CHOICES) {
    onClick(choice, () => {
      sharp = choice === "sharpen";
      // The part's bytes must be set aside before the samples are asked for.
      if (!sharp && !camera.isChart) use("exact");
      done = 0;
      enter("fetching");
      disableButtons(true);
      setTimeout(disableButtons, DOUBLE_TAP_MS, false);
    });
  }
}
