/** Priorities: how many passes each node runs ahead, by its place and its level. */

import { check, Reader } from "../../../codec/bytes";
import { CELL } from "../../../codec/header";
import { decodeGrid } from "../../../codec/loops/grids";
import { clamp, floor, max, min, tabulate } from "../../../codec/numbers";
import { RangeDecoder } from "../../../codec/range-decoder";
import { areaOf, divided, indexIn, overlap, places, type Rect, rectAt } from "../../../codec/rect";
import type { Boosts, PlaneSweep, Priority } from "../../../codec/sweeps";
import { LARGEST_BOOST, LARGEST_SCALE, MOST_CELLS, SMALLEST_SCALE } from "../limits";

const MOST_LEVELS = 8;
/** The weights are in sixteenths. One divides the step, so it doubles with each plane of boost. */
const WEIGHTS = tabulate(LARGEST_BOOST + 1, (boost) => [16, 20, 23, 27][boost % 4] << (boost >> 2));

/** Boosts of squares with a `side` in pixels. Those outside `squares` have none. */
type BoostMap = [squares: Rect, side: number, boosts: Uint8Array];

/** Also returns the power of the weights whose mean a larger square has. */
function readMap(reader: Reader): [BoostMap, power: number] {
  const scale = reader.varint(LARGEST_SCALE);
  const form = reader.varint(2 * LARGEST_BOOST + 1);
  const [left, top, width, height] = [2 ** 30, 2 ** 30, MOST_CELLS, MOST_CELLS].map((most) =>
    reader.varint(most),
  );
  check(scale >= SMALLEST_SCALE && width && height);
  const steps = decodeGrid(new RangeDecoder(reader.take()), height, width, 1);
  const boosts = Uint8Array.from(steps, (step) => clamp(step * (form >> 1), 0, LARGEST_BOOST));
  return [[rectAt(left, top, width, height), 2 ** scale, boosts], 1 + (form & 1)];
}

/** Gives squares no smaller than a cell the boost of their mean weight within a region. */
function pooled(
  [cells, cell, boosts]: BoostMap,
  power: number,
  region: Rect,
  side: number,
): BoostMap {
  const weights = WEIGHTS.map((weight) => (power > 1 ? weight * weight : weight));
  const factor = side / cell;
  const inside = divided(region, cell);
  const shared = overlap(cells, inside);
  const squares = areaOf(shared) ? divided(shared, factor) : rectAt(0, 0, 0);
  const means = Uint8Array.from(places(squares), ([x, y]) => {
    const square = rectAt(x * factor, y * factor, factor);
    let extra = 0;
    for (const place of places(overlap(square, shared))) {
      extra += weights[boosts[indexIn(cells, ...place)]] - weights[0];
    }
    const mean = weights[0] + floor(extra / areaOf(overlap(square, inside)));
    return weights.filter((weight) => weight <= mean).length - 1;
  });
  return [squares, side, means];
}

/** Among the squares that some pixels touch. */
function greatest([squares, side, boosts]: BoostMap, pixels: Rect): number {
  const [left, top, right, bottom] = overlap(squares, divided(pixels, side));
  let most = 0;
  for (let y = top; y < bottom; y++) {
    for (let x = left; x < right; x++) most = max(most, boosts[indexIn(squares, x, y)]);
  }
  return most;
}

export function boostsOf({ header, region, coarseness }: PlaneSweep, priority: Priority): Boosts {
  const reader = new Reader(Uint8Array.from(priority));
  const overrun = reader.varint(LARGEST_BOOST);
  const byLevel = tabulate(reader.varint(MOST_LEVELS), () => reader.varint(LARGEST_BOOST));
  const [map, power = 1] = reader.offset < priority.length ? readMap(reader) : [];
  const longest = min(LARGEST_BOOST, max(0, ...byLevel) + max(0, ...(map?.[2] ?? [])));
  check(longest);
  const pooledByLevel: BoostMap[] = [];

  function reached(level: number, elapsed: number, area: Rect): number {
    const side = CELL * 2 ** header.scaleOf(level);
    const nodes = overlap(area, divided(region, side));
    if (!areaOf(nodes)) return 0;
    let boost = byLevel[min(level - coarseness, byLevel.length) - 1] ?? 0;
    if (map) {
      pooledByLevel[level] ??= pooled(map, power, region, max(side, map[1]));
      boost += greatest(pooledByLevel[level], divided(nodes, 1 / side));
    }
    const last = min(header.floorStage + overrun, header.finalStage);
    return boost && min(elapsed + min(boost, LARGEST_BOOST), last);
  }
  return [longest, reached];
}
