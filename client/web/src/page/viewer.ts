/** One open picture: what is shown of it, and what is fetched next. */

import type { Contrast, Picture, Region, View } from "../api";
import { drawBox, dropBox, finishJob, isArmed, isDeciding, job, watchBox } from "./box";
import { camera, fit, type Point, stage, visible } from "./camera";
import { element, input, make, notify, onClick, reveal, write } from "./dom";
import { ask, listeners, tell } from "./engine";
import { watchGestures } from "./gestures";
import { showMeter, status } from "./meter";
import { paint } from "./painter";
import { hashOf } from "./place";
import { dimensions } from "./units";

const SETTLING_MS = 250; // A view in passing is not worth its bytes.

let name = "";
let picture: Picture | undefined;
let opening: Region | undefined; // From the address, until the picture's size is known.
let [ticket, settling, asked] = [0, 0, ""];
let [opened, overlay, paused, reading] = [false, false, false, false];
let pointer: Point | undefined;

const contrast = (): Contrast => ({ black: +input("black").value, white: +input("white").value });

/** The part on screen, unless that is all of it. */
function part() {
  if (!picture) return opening;
  const region = visible();
  return region[2] * region[3] < picture.width * picture.height ? region : undefined;
}

function want() {
  if (!opened) return; // The cache has yet to say what it knows.
  const onScreen: View = {
    region: part(),
    size: [stage.clientWidth || 1, stage.clientHeight || 1],
    sharp: true,
  };
  const view = paused || !name || isDeciding() ? undefined : (job() ?? onScreen);
  if (asked === JSON.stringify(view)) return;
  asked = JSON.stringify(view);
  tell({ kind: "want", ticket: ++ticket, view });
}

function show() {
  if (!picture) return;
  const shrinkage = 1 / camera.scale;
  tell({ kind: "show", scene: { region: visible(), shrinkage, contrast: contrast(), overlay } });
}

/** For a page that frames this one, as the demo does. */
const announce = () =>
  dispatchEvent(new CustomEvent("skydrip", { detail: { name, held: status.held, ...camera } }));

function moved() {
  if (!picture) return;
  write("subtitle", `${Math.round(100 * camera.scale) || "<1"}% of ${dimensions(picture)}`);
  paint();
  show();
  announce();
  clearTimeout(settling);
  settling = setTimeout(() => {
    if (picture) history.replaceState(null, "", hashOf(name, part()));
    want();
  }, SETTLING_MS);
}

async function readPixel(place = pointer) {
  pointer = place;
  if (reading || !picture || !place) return;
  const [x, y] = place.map(Math.floor) as Point;
  reading = true;
  const inside = x >= 0 && y >= 0 && x < picture.width && y < picture.height;
  const found = inside ? await ask("read", x, y) : undefined;
  reading = false;
  write(
    "pixel",
    found ? `x ${x}, y ${y}: ${found.exact ? "exactly" : "about"} ${found.values.join(", ")}` : "",
  );
  if (pointer !== place) readPixel();
}

function setContrast(range: Contrast | undefined) {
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
  paint({ backdrop: undefined, detail: undefined, knowledge: undefined });
  write("waiting", words);
  write("pixel", "");
  pointer = undefined;
  dropBox();
}

/** Open a picture, or with no name close it. */
export function open(next: string, region?: Region) {
  opening = region;
  if (next === name && picture) {
    fit(region);
    return moved();
  }
  [name, picture, asked, paused] = [next, undefined, "", false];
  opened = false;
  const url = new URL(`images/${encodeURIComponent(name)}`, location.href).href;
  tell(name ? { kind: "open", name, url } : { kind: "open" });
  blank("Waiting for the first bytes…");
  if (name) stage.focus();
}

listeners.picture = (message) => {
  if (message.name !== name) return;
  opened = true;
  if (message.replaced) {
    blank("");
    notify("The server has a different picture under this name now. This is the new one.");
  }
  if (message.picture && message.picture.id !== picture?.id) {
    const region = part();
    picture = message.picture;
    [camera.width, camera.height] = [picture.width, picture.height];
    fit(region);
    resetContrast();
    moved();
  }
  want();
};

listeners.frame = ({ detail, backdrop, knowledge }) => {
  if (!picture) return;
  write("waiting", "");
  paint({ detail, knowledge: overlay ? knowledge : undefined, ...(backdrop && { backdrop }) });
  readPixel();
};

listeners.status = ({ status }) => {
  showMeter(status);
  announce();
  if (!picture && status.state === "offline")
    write("waiting", "No link, and nothing of this picture is held yet.");
  if (status.ticket === ticket && status.state === "done") finishJob();
};

listeners.failure = ({ text, fatal }) => {
  if (!fatal) return notify(text);
  // The server's remedies speak of commands, so only its cause is shown.
  const cause = `${text.charAt(0).toUpperCase()}${text.slice(1).split("; ")[0]}.`;
  if (!picture)
    write("waiting", "This picture cannot be shown. Go back to the list to pick another.");
  notify(cause, "Try again", () => {
    [asked, opening] = ["", undefined];
    want();
  });
};

watchGestures({
  moved,
  pointed: readPixel,
  armed: isArmed,
  boxed: (region, finished) => picture && drawBox(region, finished),
});
watchBox(() => {
  // Choosing a box is asking for it, even while paused.
  if (job()) paused = false;
  showMeter(status, paused);
  want();
});
new ResizeObserver(moved).observe(stage);
input("black").oninput = input("white").oninput = show;
onClick("stretch", async () => setContrast(await ask("range")));
onClick("reset", resetContrast);
onClick("pause", () => {
  paused = !paused;
  showMeter(status, paused);
  want();
});
onClick("overlay", () => {
  overlay = !overlay;
  element("overlay").ariaPressed = `${overlay}`;
  reveal("legend", overlay);
  paint({ knowledge: undefined });
  show();
});
onClick("save", async () => {
  const file = picture && (await ask("save", visible(), contrast()));
  if (!file) return;
  const href = URL.createObjectURL(file);
  make("a", { href, download: `${name}.png` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
});
onClick("share", async () => {
  const { server = "" } = document.documentElement.dataset;
  const link = new URL(server + hashOf(name, part()), location.href).href;
  try {
    await navigator.clipboard.writeText(link);
    notify("The link to this view is copied.");
  } catch {
    prompt("The link to this view:", link); // Plain HTTP has no clipboard.
  }
});
