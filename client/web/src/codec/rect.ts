/** Half-open rectangles, and the order in which sweeps scan them. */

import { ceil, floor, max, min } from "./numbers";

export type Rect = [left: number, top: number, right: number, bottom: number];

export const widthOf = (rect: Rect) => rect[2] - rect[0];
export const heightOf = (rect: Rect) => rect[3] - rect[1];
export const areaOf = (rect: Rect) => max(widthOf(rect), 0) * max(heightOf(rect), 0);
export const rectAt = (x: number, y: number, width = 1, height = width): Rect => [
  x,
  y,
  x + width,
  y + height,
];
export const extentOf = (rect: Rect): Rect => [rect[0], rect[1], widthOf(rect), heightOf(rect)];

export const overlap = (first: Rect, second: Rect) =>
  first.map((edge, side) => (side < 2 ? max : min)(edge, second[side])) as Rect;

export const grown = (rect: Rect, margin: number) =>
  rect.map((edge, side) => (side < 2 ? edge - margin : edge + margin)) as Rect;

/** Rounds outward. */
export const divided = (rect: Rect, by: number) =>
  rect.map((edge, side) => (side < 2 ? floor : ceil)(edge / by)) as Rect;

export const contains = (outer: Rect, inner: Rect) =>
  areaOf(overlap(outer, inner)) === areaOf(inner);

/** Where a place lies in the raster order of a rectangle. */
export const indexIn = (rect: Rect, x: number, y: number) =>
  (y - rect[1]) * widthOf(rect) + x - rect[0];

export function* places(rect: Rect): Generator<[x: number, y: number]> {
  for (let y = rect[1]; y < rect[3]; y++) for (let x = rect[0]; x < rect[2]; x++) yield [x, y];
}

/** Cuts along the multiples of `side`. */
export function* pieces(rect: Rect, side: number): Generator<Rect> {
  if (!areaOf(rect)) return;
  for (const [x, y] of places(divided(rect, side))) {
    yield overlap(rect, rectAt(x * side, y * side, side));
  }
}

/** The steps before a place in scan order, for the `turn`-th of the channels. */
export function scanIndex(
  rect: Rect,
  side: number,
  channels: number,
  turn: number,
  x: number,
  y: number,
): number {
  const piece = overlap(rect, rectAt(x & -side, y & -side, side));
  const before = (piece[1] - rect[1]) * widthOf(rect) + (piece[0] - rect[0]) * heightOf(piece);
  return before * channels + turn * areaOf(piece) + indexIn(piece, x, y);
}

export function covers(parts: Rect[], rect: Rect): boolean {
  if (!areaOf(rect)) return true;
  const touching = parts.map((part) => overlap(part, rect)).filter(areaOf);
  if (!touching.length) return false;
  const [left, top, right, bottom] = touching[touching.length >> 1];
  const around: Rect[] = [
    [rect[0], rect[1], rect[2], top],
    [rect[0], bottom, rect[2], rect[3]],
    [rect[0], top, left, bottom],
    [right, top, rect[2], bottom],
  ];
  return around.every((rest) => covers(touching, rest));
}
