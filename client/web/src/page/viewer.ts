/** One open picture: what is shown of it, and what is fetched next. */

import type { Contrast, Picture, Region, View } from "../api";
import { orientationOf } from "../meaning/orientation";
import { hashOf } from "./address";
import { reportAge, startAge, watchAge } from "./age";
import {
  drawBox,
  dropBox,
  finishJob,
  isArmed,
  isDeciding,
  job,
  leaveBox,
  resumeBox,
  watchBox,
} from "./box";
import { camera, fit, type Point, sidesShown, stage, visible } from "./camera";
import { input, notify, onClick, write } from "./dom";
import { watchGestures } from "./gestures";
import { showMeter, status } from "./meter";
import { paint } from "./painter";
import { type Extra, extras, use } from "./parts";
import { causeOf, offerSignIn } from "./refusals";
import { recall } from "./settings";
import { dimensions } from "./units";
import { ask, listeners, tell } from "./worker-port";

const SETTLING_MS = 250; // A view in passing is not worth its bytes.
const HAS_GRID = 8; // In the first byte of a meaning.

let name = "";
let picture: Picture | undefined;
let opening: Region | undefined; // From the address, until the picture's size is known.
let [ticket, settling, asked, address] = [0, 0, "", ""];
let [opened, paused, reading] = [false, false, false];
let pointer: Point | undefined;

export const contrast = () =>
  extras.reduce((usual: Contrast, extra) => extra.contrast?.() ?? usual, {
    black: +input("black").value,
    white: +input("white").value,
  });

/** A part may come after the picture that needs it. Those that change the picture go `first`. */
export function addExtra(extra: Extra, first?: boolean) {
  extras[first ? "unshift" : "push"](extra);
  extra.opened?.(name, picture);
  extra.reported?.(status);
  moved();
  readPixel();
}

/** The part on screen, unless that is all of it. */
export function part() {
  if (!picture) return opening;
  const region = visible();
  return region[2] * region[3] < picture.width * picture.height ? region : undefined;
}

/** The part "prefer" adds its rules to each view. */
export const wishes: Pick<View, "prefer"> = {};

export function want() {
  if (!opened) return; // The cache has yet to say what it knows.
  const onScreen: View = {
    region: part(),
    size: sidesShown(stage.clientWidth || 1, stage.clientHeight || 1),
    sharp: true,
  };
  const view = paused || !name || isDeciding() ? undefined : { ...(job() ?? onScreen), ...wishes };
  if (asked === JSON.stringify(view)) return;
  asked = JSON.stringify(view);
  tell({ kind: "want", ticket: ++ticket, view });
}

export function show() {
  if (!picture) return;
  const shrinkage = 1 / camera.scale / (picture.isChart ? devicePixelRatio : 1);
  tell({ kind: "show", scene: { region: visible(), shrinkage, contrast: contrast() } });
}

/** Tells a page that frames this one, as the demo does, what is showing. */
const announce = () =>
  dispatchEvent(new CustomEvent("skydrip", { detail: { name, held: status.held, ...camera } }));

export function moved() {
  if (!picture) return;
  write("subtitle", `${Math.round(100 * camera.scale) || "<1"}% of ${dimensions(picture)}`);
  paint();
  show();
  announce();
  for (const extra of extras) extra.moved?.();
  clearTimeout(settling);
  settling = setTimeout(() => {
    // The address changes before "hashchange" is sent, and must not be put back meanwhile.
    if (picture && address === location.hash) {
      history.replaceState(null, "", hashOf(name, part()));
      address = location.hash;
    }
    want();
  }, SETTLING_MS);
}

/** By default a copy of the last place, so that a reading under way is then done again. */
export async function readPixel(place: Point | undefined = pointer && [...pointer]) {
  pointer = place;
  if (reading || !picture || !place) return;
  const [x, y] = place.map(Math.floor) as Point;
  reading = true;
  const inside = x >= 0 && y >= 0 && x < picture.width && y < picture.height;
  const found = inside ? await ask("read", x, y) : undefined;
  reading = false;
  let words = "";
  if (found && pointer) {
    words = `x ${x}, y ${y}: ${found.exact ? "exactly" : "about"} ${found.values.join(", ")}`;
    for (const extra of extras) words = extra.describe?.(words, found, x, y) ?? words;
  }
  write("pixel", words);
  if (pointer !== place) readPixel();
}

export function setContrast(range: Contrast | undefined) {
  for (const end of ["black", "white"] as const) {
    if (!picture || !range) return;
    const max = picture.bits > 8 ? picture.high : 255;
    Object.assign(input(end), { min: picture.bits > 8 ? picture.low : 0, max, value: range[end] });
  }
  show();
}

/** Deep pictures seldom fill their scale, and would look black. */
const resetContrast = () =>
  setContrast(
    picture &&
      (picture.bits > 8 ? { black: picture.low, white: picture.high } : { black: 0, white: 255 }),
  );

function blank(words: string) {
  startAge(name);
  paint({ backdrop: undefined, detail: undefined });
  for (const extra of extras) extra.opened?.(name);
  write("waiting", words);
  write("pixel", "");
  pointer = undefined;
  dropBox();
}

/** Open a picture, or with no name close it. */
export function open(next: string, region?: Region) {
  [opening, address] = [region, location.hash];
  if (next === name && picture) {
    fit(region);
    return moved();
  }
  [name, picture, asked, paused] = [next, undefined, "", false];
  opened = false;
  leaveBox();
  const url = new URL(`images/${encodeURIComponent(name)}`, location.href).href;
  tell(name ? { kind: "open", name, url } : { kind: "open" });
  blank("Waiting for the first bytes…");
  if (name) stage.focus();
  if (recall(`prefer ${name}`)) use("prefer");
}

/** Opens the picture anew, which asks the server how it stands. */
function reopen() {
  const region = part();
  picture = undefined;
  open(name, region);
}

listeners.picture = (message) => {
  if (message.name !== name) return;
  const isFromCache = !opened;
  opened = true;
  if (message.replaced) {
    blank("");
    for (const extra of extras) extra.replaced?.();
    notify("The server has a different picture under this name now. This is the new one.");
  }
  if (message.picture && (message.replaced || message.picture.id !== picture?.id)) {
    const region = part();
    picture = message.picture;
    [camera.width, camera.height, camera.isChart] = [
      picture.width,
      picture.height,
      picture.isChart,
    ];
    camera.orientation = orientationOf(picture.meaning);
    fit(region);
    startAge(name, picture, isFromCache);
    for (const extra of extras) extra.opened?.(name, picture);
    resetContrast();
    moved();
  }
  if (isFromCache) resumeBox(name, !!picture);
  want();
};

listeners.frame = ({ detail, backdrop }) => {
  if (!picture) return;
  write("waiting", "");
  paint({ detail, ...(backdrop && { backdrop }) });
  for (const extra of extras) extra.framed?.();
  // The map waits for the first frame, so as not to hold it up.
  if (picture.meaning[0] & HAS_GRID) use("maps");
  readPixel();
};

listeners.status = ({ status }) => {
  // Until the cache has answered, a status may still be that of the last picture.
  if (opened) reportAge(status);
  showMeter(status);
  announce();
  for (const extra of extras) extra.reported?.(status);
  if (!picture && status.state === "offline")
    write("waiting", "No link, and nothing of this picture is held yet.");
  if (status.ticket === ticket && status.state === "done") finishJob();
  if (opened && status.standing === "deleted" && (job() || isDeciding())) dropBox();
};

listeners.failure = ({ text, fatal }) => {
  if (!fatal) return notify(text);
  const retry = () => {
    if (status.standing === "deleted") return reopen();
    [asked, opening] = ["", undefined];
    want();
  };
  if (offerSignIn(text, retry)) return;
  if (!picture)
    write("waiting", "This picture cannot be shown. Go back to the list to pick another.");
  notify(causeOf(text), "Try again", retry);
};

watchGestures({
  moved,
  pointed: readPixel,
  armed: isArmed,
  boxed: (region, finished) => picture && drawBox(region ? [region] : [], finished),
});
watchBox(() => {
  // Choosing a box is asking for it, even while paused.
  if (job()) paused = false;
  showMeter(status, paused);
  want();
});
watchAge(showMeter);
onClick("recheck", reopen);
new ResizeObserver(moved).observe(stage);
input("black").oninput = input("white").oninput = show;
onClick("reset", resetContrast);
onClick("pause", () => {
  paused = !paused;
  showMeter(status, paused);
  want();
});
for (const tool of ["stretch", "share"] as const) {
  onClick(tool, async () => {
    const asked = name;
    const tools = await use<Record<typeof tool, (name: string) => unknown>>("tools");
    if (asked === name) tools[tool](name);
  });
}
