/** Priorities: how many passes each node runs ahead, by its place and its level. */

import { check, Reader } from "../../../codec/bytes";
import { CELL } from "../../../codec/header";
import { decodeGrid } from "../../../codec/loops/grids";
import { clamp, floor, max, min, tabulate } from "../../../codec/numbers";
import { RangeDecoder } from "../../../codec/range-decoder";
import { areaOf, divided, indexIn, overlap, places, type Rect, rectAt } from "../../../codec/rect";
import type { Leads, PlaneSweep, Priority } from "../../../codec/sweeps";
import { LARGEST_SCALE, LONGEST_LEAD, MOST_CELLS, SMALLEST_SCALE } from "../limits";

const MOST_LEVELS = 8;
/** In sixteenths. A weight divides the step, so it doubles with each plane of lead. */
const WEIGHTS = tabulate(LONGEST_LEAD + 1, (lead) => [16, 20, 23, 27][lead % 4] << (lead >> 2));

/** Leads of squares with a `side` in pixels. Those outside `squares` have none. */
type LeadMap = [squares: Rect, side: number, leads: Uint8Array];

/** Also returns the power of the weights whose mean a larger square has. */
function readMap(reader: Reader): [LeadMap, power: number] {
  const scale = reader.varint(LARGEST_SCALE);
  const form = reader.varint(2 * LONGEST_LEAD + 1);
  const [left, top, width, height] = [2 ** 30, 2 ** 30, MOST_CELLS, MOST_CELLS].map((most) =>
    reader.varint(most),
  );
  check(scale >= SMALLEST_SCALE && width && height);
  const steps = decodeGrid(new RangeDecoder(reader.take()), height, width, 1);
  const leads = Uint8Array.from(steps, (step) => clamp(step * (form >> 1), 0, LONGEST_LEAD));
  return [[rectAt(left, top, width, height), 2 ** scale, leads], 1 + (form & 1)];
}

/** Of squares no smaller than a cell: the lead of their mean weight within a region. */
function pooled([cells, cell, leads]: LeadMap, power: number, region: Rect, side: number): LeadMap {
  const weights = WEIGHTS.map((weight) => (power > 1 ? weight * weight : weight));
  const factor = side / cell;
  const inside = divided(region, cell);
  const shared = overlap(cells, inside);
  const squares = areaOf(shared) ? divided(shared, factor) : rectAt(0, 0, 0);
  const means = Uint8Array.from(places(squares), ([x, y]) => {
    const square = rectAt(x * factor, y * factor, factor);
    let extra = 0;
    for (const place of places(overlap(square, shared))) {
      extra += weights[leads[indexIn(cells, ...place)]] - weights[0];
    }
    const mean = weights[0] + floor(extra / areaOf(overlap(square, inside)));
    return weights.filter((weight) => weight <= mean).length - 1;
  });
  return [squares, side, means];
}

/** Among the squares that some pixels touch. */
function greatest([squares, side, leads]: LeadMap, pixels: Rect): number {
  const [left, top, right, bottom] = overlap(squares, divided(pixels, side));
  let most = 0;
  for (let y = top; y < bottom; y++) {
    for (let x = left; x < right; x++) most = max(most, leads[indexIn(squares, x, y)]);
  }
  return most;
}

export function leadsOf({ header, region, coarseness }: PlaneSweep, priority: Priority): Leads {
  const reader = new Reader(Uint8Array.from(priority));
  const overrun = reader.varint(LONGEST_LEAD);
  const byLevel = tabulate(reader.varint(MOST_LEVELS), () => reader.varint(LONGEST_LEAD));
  const [map, power = 1] = reader.offset < priority.length ? readMap(reader) : [];
  const longest = min(LONGEST_LEAD, max(0, ...byLevel) + max(0, ...(map?.[2] ?? [])));
  check(longest);
  const pooledByLevel: LeadMap[] = [];

  function reached(level: number, elapsed: number, area: Rect): number {
    const side = CELL * 2 ** header.scaleOf(level);
    const nodes = overlap(area, divided(region, side));
    if (!areaOf(nodes)) return 0;
    let lead = byLevel[min(level - coarseness, byLevel.length) - 1] ?? 0;
    if (map) {
      pooledByLevel[level] ??= pooled(map, power, region, max(side, map[1]));
      lead += greatest(pooledByLevel[level], divided(nodes, 1 / side));
    }
    const last = min(header.floorStage + overrun, header.finalStage);
    return lead && min(elapsed + min(lead, LONGEST_LEAD), last);
  }
  return [longest, reached];
}
