/** Windows of what is held as planes of numbers, for the parts that work on them. */

import type { Contrast, Placed, Region } from "../../../api";
import type { DecodedPicture } from "../../../codec/decoded";
import { Display } from "../../../codec/display";
import type { Header } from "../../../codec/header";
import { clamp, max, min, tabulate } from "../../../codec/numbers";
import { areaOf, heightOf, indexIn, pieces, type Rect, widthOf } from "../../../codec/rect";
import { paint } from "../../../worker/pixels";
import { letEventsIn } from "../../../worker/slices";

const PIECE = 256;

export interface Plane {
  width: number;
  height: number;
  data: Float64Array;
}

export const blank = (width: number, height: number): Plane => ({
  width,
  height,
  data: new Float64Array(width * height),
});

/** Past its border, a plane repeats its edge. */
export const sampleOf = ({ width, height, data }: Plane, x: number, y: number) =>
  data[clamp(y, 0, height - 1) * width + clamp(x, 0, width - 1)];

export function planeOf(width: number, height: number, sample: (x: number, y: number) => number) {
  const plane = blank(width, height);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++) plane.data[at++] = sample(x, y);
  }
  return plane;
}

export const cropped = (plane: Plane, area: Rect) =>
  planeOf(widthOf(area), heightOf(area), (x, y) => sampleOf(plane, area[0] + x, area[1] + y));

/** `area` as seen from the corner of `outer`. */
export const within = (outer: Rect, area: Rect) =>
  area.map((edge, side) => edge - outer[side % 2]) as Rect;

/** What the parents say of one child, by (1, 3, 3, 1) (equation 23). */
export function expandedAt(parents: Plane, x: number, y: number, sample = sampleOf): number {
  const column = x >> 1;
  const row = y >> 1;
  const beside = column + 2 * (x & 1) - 1;
  const over = row + 2 * (y & 1) - 1;
  const sides = sample(parents, beside, row) + sample(parents, column, over);
  return (9 * sample(parents, column, row) + 3 * sides + sample(parents, beside, over)) / 16;
}

/** Means, with the part of each weight that is short of 1 taken from the scale above. */
function filled(sums: Plane, weights: Plane): Plane {
  const { width, height } = sums;
  const halved = (plane: Plane) => {
    const total = blank((width + 1) >> 1, (height + 1) >> 1);
    for (let y = 0, at = 0; y < height; y++) {
      for (let x = 0; x < width; x++)
        total.data[(y >> 1) * total.width + (x >> 1)] += plane.data[at++];
    }
    return total;
  };
  const beyond = width * height > 1 ? filled(halved(sums), halved(weights)) : sums;
  return planeOf(width, height, (x, y) => {
    const weight = weights.data[y * width + x];
    const sum = sums.data[y * width + x];
    return weight < 1 ? sum + (1 - weight) * expandedAt(beyond, x, y) : sum / weight;
  });
}

/** What is too cold counts as the coldest. */
export function floored(plane: Plane): Plane {
  const { data } = plane;
  const least = data.reduce((low, value) => (value > -Infinity ? min(low, value) : low), Infinity);
  return { ...plane, data: data.map((value) => max(value, least)) };
}

/** Holes are filled smoothly, so that they leave no halo. */
export function withoutHoles(plane: Plane): Plane {
  if (plane.data.every(Number.isFinite)) return plane;
  const sums = floored(plane).data;
  const weights = sums.map((value) => +Number.isFinite(value));
  return filled(
    { ...plane, data: sums.map((value, at) => (weights[at] ? value : 0)) },
    { ...plane, data: weights },
  );
}

/** Each channel of a window of a level. NaN is missing. */
export async function planesOf(
  held: DecodedPicture,
  level: number,
  window: Rect,
): Promise<Plane[]> {
  // With no patience it takes the corrections that the frames have made, and makes none off screen.
  const display = new Display(held, 0);
  const planes = tabulate(held.header.channels, () => blank(widthOf(window), heightOf(window)));
  for (const piece of pieces(window, PIECE)) {
    const width = widthOf(piece);
    display.valuesOf(level, piece).forEach((values, channel) => {
      for (let at = 0; at < areaOf(piece); at += width) {
        const to = indexIn(window, piece[0], piece[1] + at / width);
        planes[channel].data.set(values.subarray(at, at + width), to);
      }
    });
    await letEventsIn();
  }
  return planes;
}

/** Channels in the picture's own colours. Those that the contrast does not show may be any. */
export async function coloured(
  { extras, ...header }: Header,
  planes: Plane[],
  contrast: Contrast,
  place: Region,
): Promise<Placed> {
  const display = {
    tree: { header: { ...header, extras: { colouring: extras.colouring } } },
    valuesOf: (_: number, piece: Rect) => planes.map((plane) => cropped(plane, piece).data),
  } as unknown as Display;
  const canvas = await paint(display, 0, [0, 0, planes[0].width, planes[0].height], contrast);
  return { bitmap: (canvas as OffscreenCanvas).transferToImageBitmap(), place };
}
