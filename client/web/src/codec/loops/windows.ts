/** Part of one level of a frame or a subband. */

import { clamp, max, min, tabulate } from "../numbers";
import { areaOf, indexIn, type Rect, widthOf } from "../rect";

export type Patch = [channels: Int32Array[], area: Rect];

/** A temporal subband's values are limited to this, so that sums of taps stay within 32 bits. */
export const LARGEST_VALUE = 1 << 23;

export const limited = (value: number) => clamp(value, -LARGEST_VALUE, LARGEST_VALUE);

export const blankPatch = (channels: number, area: Rect): Patch => [
  tabulate(channels, () => new Int32Array(areaOf(area))),
  area,
];

/** The least rectangle that holds both. */
export const around = (first: Rect, second: Rect) =>
  first.map((edge, side) => (side < 2 ? min : max)(edge, second[side])) as Rect;

/** What is left of `area` if all that lies outside is moved to the edge. */
export const nearestPart = (area: Rect, bounds: Rect) =>
  area.map((edge, side) =>
    side < 2 ? clamp(edge, 0, bounds[side + 2] - 1) : clamp(edge, 1, bounds[side]),
  ) as Rect;

/** A copy of `area`. Past the patch, its edge values repeat. */
export const cropped = ([channels, own]: Patch, area: Rect) =>
  channels.map((plane) => {
    const part = new Int32Array(areaOf(area));
    const [left, top, right, bottom] = area;
    const last = widthOf(own) - 1;
    for (let y = top, at = 0; y < bottom; y++) {
      const row = indexIn(own, own[0], clamp(y, own[1], own[3] - 1));
      for (let x = left - own[0]; x < right - own[0]; x++) {
        part[at++] = plane[row + clamp(x, 0, last)];
      }
    }
    return part;
  });

/** Do the steps of a job that could have paused between them. */
export function finish<Result>(steps: Generator<void, Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}
