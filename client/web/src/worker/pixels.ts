/** From what is held to pixels and figures for the page. */

import type { Contrast, Placed, Region } from "../api";
import type { Display, Values } from "../codec/display";
import type { Colouring } from "../codec/extensions";
import type { Header } from "../codec/header";
import { ceil, clamp, floor, max, min } from "../codec/numbers";
import {
  areaOf,
  divided,
  extentOf,
  grown,
  heightOf,
  overlap,
  pieces,
  type Rect,
  widthOf,
} from "../codec/rect";
import { letEventsIn } from "./slices";

/** A piece of this side takes a few milliseconds for each channel. */
const PIECE = 256;
const MARGIN = 8;

/** One for all pieces: whole frames of garbage would pile up faster than they are collected. */
const scratch = new Uint8ClampedArray(4 * PIECE * PIECE);

/** The coarsest level that still has a sample for every `shrinkage` pixels. */
export const levelFor = (header: Header, shrinkage: number) =>
  clamp(floor(Math.log2(shrinkage)), 0, header.coarsest);

/** The finest level at which an area has at most `side` samples on a side. */
export const levelWithin = (header: Header, area: Rect, side: number) =>
  levelFor(header, 2 ** ceil(Math.log2(max(widthOf(area), heightOf(area)) / side)));

const plainly: Colouring = ({ channels, bits }, values, { black, white }, rgba) => {
  const gain = 255 / (white - black || 1);
  const opacity = 255 / (2 ** bits - 1);
  const [red, green, blue] = channels > 2 ? values : [values[0], values[0], values[0]];
  const alpha = channels % 2 ? undefined : values[channels - 1];
  for (let from = 0, to = 0; from < red.length; from++) {
    rgba[to++] = (red[from] - black) * gain;
    rgba[to++] = (green[from] - black) * gain;
    rgba[to++] = (blue[from] - black) * gain;
    rgba[to++] = alpha ? alpha[from] * opacity : 255;
  }
};

/** Returns undefined once the picture is no longer `needed`. */
export async function paint(
  display: Display,
  level: number,
  window: Rect,
  contrast: Contrast,
  needed = () => true,
): Promise<OffscreenCanvas | undefined> {
  const { header } = display.tree;
  const { chart, colouring = plainly } = header.extras;
  const colour = (values: Values[], rgba: Uint8ClampedArray) =>
    colouring(header, values, contrast, rgba);
  const canvas = new OffscreenCanvas(widthOf(window), heightOf(window));
  const context = canvas.getContext("2d");
  for (const piece of pieces(window, PIECE)) {
    const rgba = scratch.subarray(0, 4 * areaOf(piece));
    if (chart) chart.shade(display.tree, level, piece, colour, rgba);
    else colour(display.valuesOf(level, piece), rgba);
    context?.putImageData(
      new ImageData(rgba, widthOf(piece)),
      piece[0] - window[0],
      piece[1] - window[1],
    );
    await letEventsIn();
    if (!needed()) return undefined;
  }
  return canvas;
}

export async function paintPlaced(
  display: Display,
  level: number,
  area: Rect,
  contrast: Contrast,
  needed?: () => boolean,
): Promise<Placed | undefined> {
  const step = 1 << level;
  const { bounds, extras } = display.tree.header;
  const [, , columns, rows] = bounds[level];
  // Sample i is centred on pixel i * step, so the last one needs a twin to reach the far edge.
  // A chart's or a pyramid's is the mean of its own square.
  const twin = extras.chart || extras.synthesise ? 0 : min(level, 1);
  const window = overlap(grown(divided(area, step), MARGIN), [0, 0, columns + twin, rows + twin]);
  const canvas = await paint(display, level, window, contrast, needed);
  const place = extentOf(window).map(
    (size, at) => size * step - (at < 2 ? (twin * (step - 1)) / 2 : 0),
  );
  return canvas && { bitmap: canvas.transferToImageBitmap(), place: place as Region };
}
