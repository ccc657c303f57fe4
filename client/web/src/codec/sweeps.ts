/** Sweeps: the fixed orders in which planes and samples are coded. */

import type { Reader } from "./bytes";
import { BLOCK, CELL, type Header } from "./header";
import { max, min, tabulate } from "./numbers";
import { areaOf, divided, grown, overlap, pieces, type Rect, scanIndex } from "./rect";

export const TILE = 128;
/** How far the coding of a sample or a region looks beyond it. */
export const REACH = 3;

export type Emphasis = [area: Rect, boost: number];
/** The bytes that give further boosts, by place and by level. */
export type Priority = number[];
/** All that defines a sweep, as plain data. `coarseness` is its `reduce` or its tolerance. */
export type Outline = [
  region: Rect,
  coarseness: number,
  emphases?: Emphasis[] | null,
  frames?: number,
  priority?: Priority,
];
export type Sweep = PlaneSweep | SampleSweep;

/** A priority's largest boost in a sweep, and the furthest stage that it gives some nodes. */
export type Boosts = [
  longest: number,
  reached: (level: number, elapsed: number, area: Rect) => number,
];

/** The part "prefer" fills this in. It loads before any view has rules or any sweep a priority. */
export const priorities = {} as {
  boostsOf(sweep: PlaneSweep, priority: Priority): Boosts;
  /** Reads the start of a START, which says what priority the request's rules have come to. */
  readFound(reader: Reader, holdings: [Sweep, number][]): Priority | undefined;
};

export interface LevelOrder {
  level: number;
  nodes: Rect;
  /** The place of its flags among the steps of a stage. */
  flagsStep: number;
  /** The lag of each of `nodes` across and down, for the region and then for each emphasis. */
  lags: number[][][];
}

const WEIGHT_BY_DISTANCE = [256, 64, 4, 1];

function lagOf(node: number, first: number, after: number): number {
  let sum = 0;
  for (let at = node * CELL; at < (node + 1) * CELL; at++) {
    sum += WEIGHT_BY_DISTANCE[max(0, first - at, at + 1 - after)] ?? 0;
  }
  let lag = 0;
  while (sum && 4 ** (lag + 1) * sum * sum * sum * sum <= 2 ** 44) lag++;
  return sum ? lag : Infinity;
}

/** The least of the `lags` of `nodes` along one axis, among those that lie in `area`. */
function leastLag(lags: number[], nodes: Rect, area: Rect, axis: number): number {
  let least = Infinity;
  const after = min(area[axis + 2], nodes[axis + 2]) - nodes[axis];
  for (let at = max(area[axis] - nodes[axis], 0); at < after; at++) least = min(least, lags[at]);
  return least;
}

export class PlaneSweep {
  readonly ofSamples = false;
  /** Of a group: a bit for each frame that is wanted, or 0 for all. */
  frames = 0;
  readonly lateness: number;
  private readonly boosts?: Boosts;
  /** The levels' orders go from the root down. */
  readonly orders: LevelOrder[] = [];
  stageLength: number;
  /** The cursor that a range need not spell out. */
  usualEnd: number;

  constructor(
    readonly header: Header,
    readonly region: Rect,
    readonly coarseness: number,
    readonly emphases: Emphasis[],
    readonly priority?: Priority,
  ) {
    this.boosts = priority && priorities.boostsOf(this, priority);
    this.lateness = max(this.boosts?.[0] ?? 0, ...emphases.map(([, boost]) => boost));
    this.stageLength = header.extras.pyramid?.stepsIn(this) ?? 0;
    for (let level = header.coarsest + 1; level > coarseness; level--) {
      const step = 2 ** header.scaleOf(level);
      const reached = overlap(grown(divided(region, step), REACH), header.bounds[level]);
      const nodes = divided(reached, CELL);
      const lags = [region, ...emphases.map(([area]) => area)].map((area) =>
        [0, 1].map((axis) => {
          const covered = divided(area, step);
          const atEnd = area[axis + 2] === header.bounds[0][axis + 2];
          return tabulate(nodes[axis + 2] - nodes[axis], (node) =>
            lagOf(nodes[axis] + node, covered[axis], atEnd ? Infinity : covered[axis + 2]),
          );
        }),
      );
      this.orders.push({ level, nodes, flagsStep: this.stageLength, lags });
      this.stageLength += 1 + areaOf(nodes) * header.channels;
    }
    this.usualEnd = (header.floorStage + this.lateness) * this.stageLength;
  }

  orderOf(level: number): LevelOrder | undefined {
    return this.orders[this.header.coarsest + 1 - level];
  }

  /** The largest target after so many stages among the nodes of `area` that the sweep takes. */
  targetOf({ level, nodes, lags }: LevelOrder, stages: number, area: Rect): number {
    const { header, emphases } = this;
    const elapsed = stages - this.lateness;
    let best = this.boosts?.[1](level, elapsed, area) ?? 0;
    for (let index = 0; index < lags.length; index++) {
      const reached = index
        ? min(elapsed + emphases[index - 1][1], header.floorStage)
        : min(elapsed, header.finalStage);
      const lag =
        leastLag(lags[index][0], nodes, area, 0) + leastLag(lags[index][1], nodes, area, 1);
      best = max(best, reached - lag);
    }
    return header.depthAfter(best, level);
  }

  stepOf({ nodes, flagsStep }: LevelOrder, channel: number, x: number, y: number): number {
    return flagsStep + 1 + scanIndex(nodes, BLOCK, this.header.channels, channel, x, y);
  }
}

/** Green goes before red, so this maps a turn to its channel and back. */
export const inTurn = (header: Header, index: number) =>
  header.channels > 2 && index < 2 ? 1 - index : index;

export class SampleSweep {
  readonly ofSamples = true;
  declare readonly emphases: undefined;
  declare readonly priority: undefined;
  frames = 0;
  usualEnd: number;

  constructor(
    readonly header: Header,
    readonly region: Rect,
    readonly coarseness: number,
  ) {
    this.usualEnd = areaOf(region) * header.channels;
  }

  stepOf(channel: number, x: number, y: number): number {
    const { header } = this;
    return scanIndex(this.region, TILE, header.channels, inTurn(header, channel), x, y);
  }

  /** The parts of `area` that a cursor has passed in one channel. */
  passed(cursor: number, channel: number, area: Rect): Rect[] {
    const shared = overlap(area, this.region);
    if (cursor >= this.usualEnd) return [shared].filter(areaOf);
    return [...pieces(shared, TILE)]
      .map(([left, top, right, bottom]): Rect => {
        while (bottom > top && this.stepOf(channel, left, bottom - 1) >= cursor) bottom--;
        return [left, top, right, bottom];
      })
      .filter(areaOf);
  }
}

export const outlineOf = (sweep: Sweep): Outline => [
  sweep.region,
  sweep.coarseness,
  sweep.emphases,
  sweep.frames,
  sweep.priority,
];

export const sweepFrom = (
  header: Header,
  [region, coarseness, emphases, , priority]: Outline,
): Sweep =>
  emphases
    ? new PlaneSweep(header, region, coarseness, emphases, priority)
    : new SampleSweep(header, region, coarseness);
