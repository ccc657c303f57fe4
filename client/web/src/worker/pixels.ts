/** From what is held to pixels and figures for the page. */

import type { Contrast, Knowledge, Placed, Region } from "../api";
import type { Display } from "../codec/display";
import { CELL, type Header } from "../codec/header";
import type { Held } from "../codec/held";
import { claimedDepth, exactParts } from "../codec/holdings";
import { ceil, clamp, floor, max, min } from "../codec/numbers";
import {
  areaOf,
  divided,
  extentOf,
  grown,
  heightOf,
  indexIn,
  overlap,
  pieces,
  places,
  type Rect,
  widthOf,
} from "../codec/rect";
import { breathe } from "./slices";

/** A piece of this side takes a few milliseconds for each channel. */
const PIECE = 256;
const MARGIN = 8;
const MOST_SQUARES = 64;
const TAIL = 0.005;

/** One for all pieces: whole frames of garbage would pile up faster than they are collected. */
const scratch = new ImageData(PIECE, PIECE);

/** The coarsest level that still has a sample for every `shrinkage` pixels. */
export const levelFor = (header: Header, shrinkage: number) =>
  clamp(floor(Math.log2(shrinkage)), 0, header.coarsest);

/** The finest level at which an area has at most `side` samples on a side. */
export const levelWithin = (header: Header, area: Rect, side: number) =>
  levelFor(header, 2 ** ceil(Math.log2(max(widthOf(area), heightOf(area)) / side)));

/** Returns undefined once the picture is no longer `needed`. */
export async function paint(
  display: Display,
  level: number,
  window: Rect,
  { black, white }: Contrast,
  needed = () => true,
): Promise<OffscreenCanvas | undefined> {
  const { channels, bits } = display.tree.header;
  const canvas = new OffscreenCanvas(widthOf(window), heightOf(window));
  const context = canvas.getContext("2d");
  const { data } = scratch;
  const gain = 255 / (white - black || 1);
  const opacity = 255 / (2 ** bits - 1);
  for (const piece of pieces(window, PIECE)) {
    const samples = display.samplesOf(level, piece);
    const [red, green, blue] = channels > 2 ? samples : [samples[0], samples[0], samples[0]];
    const alpha = channels % 2 ? undefined : samples[channels - 1];
    for (let y = piece[1], from = 0; y < piece[3]; y++) {
      for (let x = piece[0], to = 4 * PIECE * (y - piece[1]); x < piece[2]; x++, from++) {
        data[to++] = (red[from] - black) * gain;
        data[to++] = (green[from] - black) * gain;
        data[to++] = (blue[from] - black) * gain;
        data[to++] = alpha ? alpha[from] * opacity : 255;
      }
    }
    const [x, y] = [piece[0] - window[0], piece[1] - window[1]];
    context?.putImageData(scratch, x, y, 0, 0, widthOf(piece), heightOf(piece));
    await breathe();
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
  const [, , columns, rows] = display.tree.header.bounds[level];
  // Sample i is centred on pixel i * step, so the last one needs a twin to reach the far edge.
  const twin = min(level, 1);
  const window = overlap(grown(divided(area, step), MARGIN), [0, 0, columns + twin, rows + twin]);
  const canvas = await paint(display, level, window, contrast, needed);
  const place = extentOf(window).map((size, at) => size * step - (at < 2 ? (step - 1) / 2 : 0));
  return canvas && { bitmap: canvas.transferToImageBitmap(), place: place as Region };
}

/** For each square, the share of the passes up to "sharp" that the levels over it have had. */
export function knowledgeOf({ header, holdings }: Held, area: Rect): Knowledge {
  const side = (2 * CELL) << levelWithin(header, area, 2 * CELL * MOST_SQUARES);
  const grid = divided(area, side);
  const levels = new Uint8Array(areaOf(grid));
  const sharp = max(1, min(header.floorStage, header.finalStage - 4));
  for (const [column, row] of places(grid)) {
    const x = min((column + 0.5) * side, header.width - 1);
    const y = min((row + 0.5) * side, header.height - 1);
    let [had, needed] = [0, 0];
    for (let level = 1; level <= header.coarsest + 1; level++) {
      const shift = header.scaleOf(level) + 3;
      const need = header.depthAfter(sharp, level);
      needed += need;
      had += min(need, claimedDepth(holdings, 0, level, x >> shift, y >> shift));
    }
    levels[indexIn(grid, column, row)] = 255 * (needed ? had / needed : 1) ** 2;
  }
  const place = divided(grid, 1 / side);
  const exact = exactParts(header, holdings, place).map(extentOf);
  return { place: extentOf(place), columns: widthOf(grid), levels, exact };
}

export function rangeOf(display: Display, area: Rect): Contrast {
  const { header } = display.tree;
  const level = levelWithin(header, area, 2 * PIECE);
  const colours = display
    .samplesOf(level, divided(area, 1 << level))
    .slice(0, header.channels > 2 ? 3 : 1);
  const count = colours[0].length;
  const all = new Int32Array(colours.length * count);
  colours.forEach((samples, channel) => {
    all.set(samples, channel * count);
  });
  const tail = floor(all.sort().length * TAIL);
  return { black: all[tail], white: all[all.length - 1 - tail] };
}
