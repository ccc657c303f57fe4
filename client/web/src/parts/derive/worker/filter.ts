/** Trimming, band filters and differences on the smooth pyramid, as codec/analysis has them. */

import type { Trimming } from "../../../api";
import { abs, clamp } from "../../../codec/numbers";
import { letEventsIn } from "../../../worker/slices";
import { expandedAt, type Plane, planeOf, sampleOf, withoutHoles } from "./planes";

/** Past its border a level goes on at its slope, so that a border is no feature. */
function slopedAt(plane: Plane, x: number, y: number): number {
  const column = clamp(x, 0, plane.width - 1);
  const row = clamp(y, 0, plane.height - 1);
  if (column !== x) {
    const inner = clamp(2 * column - x, 0, plane.width - 1);
    return 2 * slopedAt(plane, column, y) - slopedAt(plane, inner, y);
  }
  const edge = plane.data[row * plane.width + x];
  return row === y ? edge : 2 * edge - sampleOf(plane, x, 2 * row - y);
}

/** The means of squares of four (equation 3). */
const contracted = (plane: Plane) =>
  planeOf((plane.width + 1) >> 1, (plane.height + 1) >> 1, (x, y) => {
    const upper = slopedAt(plane, 2 * x, 2 * y) + slopedAt(plane, 2 * x + 1, 2 * y);
    const lower = slopedAt(plane, 2 * x, 2 * y + 1) + slopedAt(plane, 2 * x + 1, 2 * y + 1);
    return (upper + lower) / 4;
  });

/**
 * What is left of a plane whose samples are `side` pixels wide. The root is the level whose nodes
 * are `rootSide` wide, or else the first with one node.
 */
export async function filtered(
  plane: Plane,
  side: number,
  rootSide: number,
  trimming: Trimming,
): Promise<Plane> {
  const [threshold, finest, widest] = trimming;
  const { width, height, data } = plane;
  if (side >= rootSide || data.length === 1) {
    return widest < Infinity ? { ...plane, data: data.map(() => 0) } : plane;
  }
  const parents = contracted(plane);
  const left = await filtered(parents, 2 * side, rootSide, trimming);
  const least = finest <= side && side <= widest ? threshold / side : Infinity;
  await letEventsIn();
  return planeOf(width, height, (x, y) => {
    const node = data[y * width + x] - expandedAt(parents, x, y, slopedAt);
    return expandedAt(left, x, y, slopedAt) + (abs(node) > least ? node : 0);
  });
}

/** The distance in `data` between neighbours along an axis, and their number. Axis 0 is across. */
const lineOf = ({ width, height }: Plane, axis: number) => (axis ? [width, height] : [1, width]);

/** Slopes are filled smoothly and summed, then tilted to meet the values at a gap's ends. */
function bridgedAlong(plane: Plane, axis: number): Plane {
  const { width, height, data } = plane;
  if (data.every(Number.isFinite)) return plane;
  const [stride, length] = lineOf(plane, axis);
  const slopes = planeOf(width, height, (x, y) =>
    (axis ? y : x) ? data[y * width + x] - data[y * width + x - stride] : Number.NaN,
  );
  const [heights, filled] = [withoutHoles(slopes).data, data.slice()];
  for (let line = 0; line < data.length / length; line++) {
    const start = axis ? line : line * width;
    const end = start + length * stride;
    for (let at = start + stride; at < end; at += stride) heights[at] += heights[at - stride];
    for (let at = start, last = start - stride; at <= end; at += stride) {
      if (at < end && !Number.isFinite(data[at])) continue;
      const [from, to] = [last < start ? at : last, at < end ? at : last];
      for (let gap = last + stride; gap < at && from < end; gap += stride) {
        const share = (gap - last) / (at - last);
        const offset =
          (1 - share) * (data[from] - heights[from]) + share * (data[to] - heights[to]);
        filled[gap] = heights[gap] + offset;
      }
      last = at;
    }
  }
  return { width, height, data: filled };
}

/** Holes carry on the slopes along an axis. Lines with no value at all are filled across it. */
export const bridged = (plane: Plane, axis: number) =>
  bridgedAlong(bridgedAlong(plane, axis), 1 - axis);

/**
 * The next sample less the one before (equation 19). At a border, or with a hole of `source` on
 * one side, it is twice the one difference.
 */
export function partial(plane: Plane, source: Plane, axis: number): Plane {
  const { width, height, data } = plane;
  const [stride, length] = lineOf(plane, axis);
  return planeOf(width, height, (x, y) => {
    const at = y * width + x;
    const place = axis ? y : x;
    let before = place ? stride : 0;
    let after = place < length - 1 ? stride : 0;
    const hasBefore = before && !Number.isNaN(source.data[at - before]);
    const hasAfter = after && !Number.isNaN(source.data[at + after]);
    if (hasAfter && !hasBefore) before = 0;
    if (hasBefore && !hasAfter) after = 0;
    return (data[at + after] - data[at - before]) * (before && after ? 1 : 2);
  });
}
