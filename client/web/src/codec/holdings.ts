/** Holdings: the held ranges that alone fix the coder's state. They are never changed in place. */

import { varints } from "./bytes";
import { BLOCK, type Header } from "./header";
import { ceil, compare, floor, max } from "./numbers";
import { contains, extentOf, type Rect, rectAt } from "./rect";
import { type Outline, outlineOf, type Priority, type Sweep } from "./sweeps";

export type HeldRange = [sweep: Sweep, cursor: number];
export type Holdings = HeldRange[];
/** Ranges as plain data, which can be stored. */
export type Stated = [outline: Outline, cursor: number][];

export const statedAs = (ranges: HeldRange[]): Stated =>
  ranges.map(([sweep, cursor]) => [outlineOf(sweep), cursor]);

const SAMPLES = 1;
const SAME_CORNER = 2;
const SAME_SIZE = 4;
const USUAL_END = 8;
const EMPHASES = 16;
const COARSENESS = 32;
/** This is added to the count of emphases if a priority follows them. */
const PRIORITY = 32;

/** Every answer sorts all the ranges of its connection, so their keys are kept. */
const sortKeys = new WeakMap<Sweep, number[]>();

function sortKey(sweep: Sweep): number[] {
  if (!sortKeys.has(sweep)) sortKeys.set(sweep, newSortKey(sweep));
  return sortKeys.get(sweep) as number[];
}

function newSortKey(sweep: Sweep): number[] {
  const [left, top, width, height] = extentOf(sweep.region);
  return [
    width,
    height,
    left,
    top,
    +sweep.ofSamples,
    sweep.coarseness,
    ...(sweep.emphases ?? []).flat(2),
    -1,
    sweep.frames,
    ...(sweep.priority ?? []),
  ];
}

function implied([own, cursor]: HeldRange, other: Sweep): number {
  if (other.coarseness < own.coarseness || !contains(own.region, other.region)) return 0;
  if (own.frames && (other.frames || -1) & ~own.frames) return 0;
  if (!compare(sortKey(own), sortKey(other))) return cursor;
  if (own.ofSamples) return other.ofSamples && cursor >= own.usualEnd ? other.usualEnd : 0;
  return other.ofSamples ? 0 : (floor(cursor / own.stageLength) - own.lateness) * other.stageLength;
}

export const cursorIn = (holdings: Holdings, sweep: Sweep) =>
  max(0, ...holdings.map((range) => implied(range, sweep)));

export const lacks = (holdings: Holdings, [sweep, cursor]: HeldRange) =>
  cursorIn(holdings, sweep) < cursor;

export function joined(holdings: Holdings, ranges: HeldRange[]): Holdings {
  for (const range of ranges) {
    if (!lacks(holdings, range)) continue;
    holdings = [...holdings.filter((old) => lacks([range], old)), range];
  }
  return holdings;
}

export function rangeBytes(header: Header, ranges: HeldRange[]): number[] {
  let last = header.bounds[0];
  let lastPriority: Priority = [];
  return [...ranges]
    .sort(([first], [second]) => compare(sortKey(first), sortKey(second)))
    .flatMap(([sweep, cursor]) => {
      const { emphases = [], priority } = sweep;
      const extent = extentOf(sweep.region);
      const fields: number[] = [];
      let flags = (sweep.ofSamples ? SAMPLES : 0) + COARSENESS * sweep.coarseness;
      for (const at of [0, 2]) {
        if (extent[at] === last[at] && extent[at + 1] === last[at + 1]) {
          flags += at ? SAME_SIZE : SAME_CORNER;
        } else fields.push(...varints(extent[at], extent[at + 1]));
      }
      if (priority || emphases.length) {
        flags += EMPHASES;
        fields.push(emphases.length + (priority ? PRIORITY : 0));
        for (const [area, boost] of emphases) fields.push(...varints(...extentOf(area), boost));
      }
      if (priority) {
        const fresh = compare(priority, lastPriority) ? priority : [];
        fields.push(...varints(fresh.length), ...fresh);
        lastPriority = priority;
      }
      if (cursor === sweep.usualEnd) flags += USUAL_END;
      else fields.push(...varints(cursor));
      last = extent;
      return [...varints(...(header.extras.withFrames?.(flags, sweep) ?? [flags])), ...fields];
    });
}

/** The largest target that the ranges give a node, or its whole block if `channel` is undefined. */
export function heldDepth(
  holdings: Holdings,
  channel: number | undefined,
  level: number,
  x: number,
  y: number,
): number {
  const area = channel === undefined ? rectAt(x & -BLOCK, y & -BLOCK, BLOCK) : rectAt(x, y);
  let depth = 0;
  // After many pans this loop takes most of the time, so it rules ranges out as early as it can.
  for (let at = holdings.length; at--; ) {
    const sweep = holdings[at][0];
    if (sweep.ofSamples) continue;
    const order = sweep.orderOf(level);
    if (!order) continue;
    const { nodes } = order;
    if (area[0] >= nodes[2] || area[2] <= nodes[0] || area[1] >= nodes[3] || area[3] <= nodes[1]) {
      continue;
    }
    const cursor = holdings[at][1];
    if (sweep.header.depthAfter(ceil(cursor / sweep.stageLength), level) <= depth) continue;
    const step = channel === undefined ? order.flagsStep : sweep.stepOf(order, channel, x, y);
    depth = max(depth, sweep.targetOf(order, ceil((cursor - step) / sweep.stageLength), area));
  }
  return depth;
}

/** The parts of `area` whose samples are held at least as finely as `tolerance`. */
export const partsWithin = (holdings: Holdings, channel: number, area: Rect, tolerance: number) =>
  holdings.flatMap(([sweep, cursor]) =>
    sweep.ofSamples && sweep.coarseness <= tolerance ? sweep.passed(cursor, channel, area) : [],
  );

/** The last channel is coded last, so where it is exact all are. */
export const exactParts = (header: Header, holdings: Holdings, area: Rect) =>
  partsWithin(holdings, header.channels - 1, area, 0);
