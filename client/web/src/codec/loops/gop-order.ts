/**
 * A group's sweeps, as sweeps of its parts. Part k has the planes of temporal subband k and the
 * samples of frame k.
 *
 * In each stage of a plane sweep the parts take turns, and each trails the first by the passes that
 * its subband is worth less. A sample sweep takes one frame after another.
 */

import type { Header } from "../header";
import type { HeldRange } from "../holdings";
import { clamp, floor } from "../numbers";
import { contains, overlap, type Rect } from "../rect";
import { type Emphasis, PlaneSweep, type Priority, SampleSweep } from "../sweeps";
import type { GopLayout } from "./gop-layout";
import { carried } from "./motion";
import { around } from "./windows";

/** `delay` is in stages, and `first` is the part's first step in each of the group's. */
export type Turn = [part: number, sweep: PlaneSweep, delay: number, first: number];

/** Where the subbands that predict a region of some frames have it, as it moves. */
function regionsOf({ steps }: GopLayout, frames: number[], region: Rect, bounds: Rect) {
  const regions = new Map(frames.map((frame) => [frame, region]));
  for (const [target, source, sixteenths, field] of contains(region, bounds) ? [] : steps) {
    const own = regions.get(target);
    if (sixteenths > 0 || !own) continue;
    const reached = overlap(around(carried(field, own, 0), region), bounds);
    regions.set(source, around(reached, regions.get(source) ?? region));
  }
  return regions;
}

export class GopPlanes extends PlaneSweep {
  readonly turns: Turn[];

  constructor(
    still: Header,
    layout: GopLayout,
    region: Rect,
    coarseness: number,
    emphases: Emphasis[],
    frames: number,
    priority?: Priority,
  ) {
    super(still, region, coarseness, emphases, priority);
    const { temporalGain } = layout;
    const chosen = layout.chosen(frames);
    const regions = regionsOf(layout, chosen, region, still.bounds[0]);
    const sweepOf = (own: Rect) => new PlaneSweep(still, own, coarseness, emphases, priority);
    const usual = sweepOf(region);
    this.frames = frames;
    this.stageLength = 0;
    this.turns = layout.gains(chosen).map(([part, gain]) => {
      const own = regions.get(part) ?? region;
      const sweep = own === region ? usual : sweepOf(own);
      this.stageLength += sweep.stageLength;
      return [part, sweep, temporalGain - gain, this.stageLength - sweep.stageLength];
    });
    this.usualEnd = (still.floorStage + temporalGain + this.lateness) * this.stageLength;
  }

  /** A range on this sweep as a part has it. */
  inPart(cursor: number, part: number): HeldRange | undefined {
    const turn = this.turns.find(([each]) => each === part);
    if (!turn) return;
    const [, sweep, delay, first] = turn;
    const { stageLength } = sweep;
    const stages = floor(cursor / this.stageLength) - delay;
    const steps = stages * stageLength + clamp((cursor % this.stageLength) - first, 0, stageLength);
    return [sweep, clamp(steps, 0, stagesIn(sweep) * stageLength)];
  }
}

/** After so many of its own, a part has nothing to send. */
export const stagesIn = (sweep: PlaneSweep) => sweep.header.finalStage + sweep.lateness;

export class GopSamples extends SampleSweep {
  readonly chosen: number[];
  /** The sample sweep of a single frame. */
  readonly own: SampleSweep;

  constructor(still: Header, layout: GopLayout, region: Rect, tolerance: number, frames: number) {
    super(still, region, tolerance);
    this.frames = frames;
    this.chosen = layout.chosen(frames);
    this.own = new SampleSweep(still, region, tolerance);
    this.usualEnd *= this.chosen.length;
  }

  inPart(cursor: number, part: number): HeldRange | undefined {
    const turn = this.chosen.indexOf(part);
    const { own } = this;
    return turn < 0 ? undefined : [own, clamp(cursor - turn * own.usualEnd, 0, own.usualEnd)];
  }
}

export type GopSweep = GopPlanes | GopSamples;
