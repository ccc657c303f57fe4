/** The map over a picture that has a grid. */

import type { Picture, Region } from "../../api";
import { Reader } from "../../codec/bytes";
import { readStart } from "../../meaning/fields";
import { readGrid } from "../../meaning/grid";
import { drawBox } from "../../page/box";
import {
  camera,
  centre,
  fit,
  type Point,
  sidesShown,
  stage,
  turning,
  visible,
} from "../../page/camera";
import { make, notify } from "../../page/dom";
import { paint } from "../../page/painter";
import { turningOf } from "../../page/turned";
import { addExtra, moved, readPixel } from "../../page/viewer";
import { readPlace, spellPlace } from "./angles";
import { type Chart, drawChart } from "./drawing";
import { course, fitted, type Locator, locatorOf } from "./earth";
import { Finder } from "./finder";
import { graticuleOf } from "./graticule";
import { button, choices, reactions, showPanel } from "./panel";
import { isLocal, Sheets } from "./sheets";

const TRACING_MS = 80;
/** A view in passing is not worth its bytes. */
const SETTLING_MS = isLocal ? 150 : 1000;
const RETRY_MS = 15_000;
/** The width in screen pixels that lines and labels are sized for, in a saved picture. */
const SAVED_SIDE = 1200;

interface Open {
  size: Point;
  sheets: Sheets;
  finder?: Finder;
  /** The server cannot map this picture. */
  refused?: boolean;
}

let open: Open | undefined;
let chart: Chart = { sheets: [], graticule: [] };
let [tracing, settling] = [0, 0];
let [linked, shown, fetching] = [false, false, false];

function finderOf(size: Point, { fit }: Sheets, exact?: Locator) {
  const locate = exact ?? (fit && fitted(...size, fit));
  return locate && new Finder(locate, size);
}

function chartOf(region: Region, scale: number): Chart {
  const { sheets, finder } = open ?? {};
  const { coasts, graticule, position, place } = choices;
  return {
    sheets: coasts && sheets ? sheets.held : [],
    graticule: graticule && finder ? graticuleOf(finder.locate, region, scale) : [],
    position: position && place ? finder?.pointOf(place) : undefined,
  };
}

function trace() {
  chart = chartOf(visible(), camera.scale);
  paint();
}

/** Never ahead of the picture, nor while its link is paused, down or out of budget. */
async function fetchLacking() {
  const asking = open;
  settling = 0;
  if (!asking || asking.refused || fetching || !shown || !(isLocal || linked)) return;
  const { sheets } = asking;
  const order = sheets.orderFor(visible(), camera.scale, choices.coasts);
  if (!order || !sheets.affordable) return;
  fetching = true;
  try {
    await sheets.fetch(order);
    asking.finder ??= finderOf(asking.size, sheets);
    trace();
    readPixel();
  } catch (error) {
    if (error instanceof RangeError && asking === open) {
      asking.refused = true;
      notify(`No map: ${error.message.split("; ")[0]}.`);
    } else await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
  fetching = false;
  fetchSoon();
}

function fetchSoon() {
  settling ||= setTimeout(fetchLacking, SETTLING_MS);
}

function changed() {
  if (!open) return;
  clearTimeout(tracing);
  clearTimeout(settling);
  settling = 0;
  tracing = setTimeout(trace, TRACING_MS);
  fetchSoon();
}

/** The part "prefer" uses these to draw and read routes. */
export const isLocated = () => !!open;
export const currentFinder = () => open?.finder;
export { readPlace, spellPlace };

function theFinder(): Finder {
  if (open?.finder) return open.finder;
  const hopeless = open?.refused || open?.sheets.fit;
  throw Error(
    hopeless
      ? "Places cannot be told on this picture's projection."
      : "This picture's map has yet to come. It needs the link, and 2 kB of the budget.",
  );
}

reactions.changed = changed;
reactions.placed = () => {
  if (choices.place && !theFinder().pointOf(choices.place)) {
    throw Error("Your position is kept, but it is outside this picture.");
  }
};
reactions.boxed = (bounds) => {
  const regions = theFinder().regionsOf(bounds);
  if (!regions[0]) throw Error("No part of that box is in this picture.");
  const [x, y, width, height] = regions[0];
  fit(regions[1] ? undefined : [x - width / 4, y - height / 4, 1.5 * width, 1.5 * height]);
  moved();
  showPanel(false);
  drawBox(regions, true);
};

function openMap(name: string, picture: Picture): Open | undefined {
  const reader = new Reader(picture.meaning);
  const grid = readGrid(reader, readStart(reader).flags);
  if (!grid || grid.system === "unknown") return;
  const size: Point = [picture.width, picture.height];
  const sheets = new Sheets(name, picture, grid);
  return { size, sheets, finder: finderOf(size, sheets, locatorOf(grid)) };
}

addExtra({
  moved: changed,

  opened(name, picture) {
    open = picture && openMap(name, picture);
    chart = { sheets: [], graticule: [] };
    shown = false;
    button.hidden = !open;
    showPanel(false);
  },

  framed() {
    shown = true;
    fetchSoon();
  },

  reported({ state }) {
    linked = state === "streaming" || state === "done";
    fetchSoon();
  },

  draw(context) {
    if (!open) return;
    const region = visible();
    const { top } = stage.getBoundingClientRect();
    const covered = [...document.querySelectorAll("#cards>*,#readouts>:not(#pixel),#zoom")].map(
      (card): Region => {
        const { x, y, width, height } = card.getBoundingClientRect();
        return [x, y - top, width, height];
      },
    );
    const placing = turning([0, 0], centre()).scale(camera.scale).translate(-camera.x, -camera.y);
    context.save();
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0); // Labels stay upright.
    drawChart(context, chart, region, placing, covered);
    context.restore();
  },

  describe(words, _, x, y) {
    const place = open?.finder?.locate(x + 0.5, y + 0.5);
    if (!place) return place === null ? `${words}\nOff Earth` : words;
    words += `\n${spellPlace(place)}`;
    if (!choices.position || !choices.place) return words;
    const [miles, bearing] = course(choices.place, place);
    const heading = `${Math.round(bearing) % 360}`.padStart(3, "0");
    return `${words}\n${miles.toFixed(+(miles < 10))} nm, ${heading}° true from you`;
  },

  async save(file, region) {
    if (!open) return file;
    const bitmap = await createImageBitmap(file);
    const canvas = make("canvas", { width: bitmap.width, height: bitmap.height });
    const context = canvas.getContext("2d") as CanvasRenderingContext2D;
    const enlarged = Math.max(1, bitmap.width / SAVED_SIDE);
    const [width, height] = sidesShown(bitmap.width / enlarged, bitmap.height / enlarged);
    const scale = width / region[2];
    const placing = turningOf(width, height).scale(scale).translate(-region[0], -region[1]);
    context.drawImage(bitmap, 0, 0);
    context.scale(enlarged, enlarged);
    drawChart(context, chartOf(region, scale), region, placing);
    return new Promise((resolve) => canvas.toBlob((drawn) => resolve(drawn ?? file)));
  },
});
