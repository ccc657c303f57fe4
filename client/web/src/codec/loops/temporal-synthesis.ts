/** A group's frames, rebuilt from its temporal subbands. */

import type { Header } from "../header";
import { tabulate } from "../numbers";
import type { Rect } from "../rect";
import { type CoefficientSource, lowPass } from "../synthesis";
import type { GopLayout, Step } from "./gop-layout";
import { addMoved, readFor } from "./motion";
import type { Predictor } from "./prediction";
import { around, cropped, finish, limited, nearestPart, type Patch } from "./windows";

/** What it takes to rebuild a group's frames. */
interface TemporalSynthesis {
  readonly still: Header;
  readonly layout: GopLayout;
  readonly predictor?: Predictor;
}

/** Gives a part's subband: as it is known, for coding, or as it is expected. */
export type TemporalSubbands = (part: number) => CoefficientSource;

/**
 * Patches, by frame, that are right at least in `area`. It yields wherever it may pause.
 * A sample is the same whatever else is asked for.
 */
export function* rebuildFrames(
  { still, layout, predictor }: TemporalSynthesis,
  subbands: TemporalSubbands,
  frames: number[],
  level: number,
  area: Rect,
): Generator<void, Patch[]> {
  const needs = new Map(frames.map((frame) => [frame, area]));
  const undone: [Step, Rect][] = [];
  for (const step of layout.steps) {
    const [target, source, , field] = step;
    const needed = needs.get(target);
    if (!needed) continue;
    const read = readFor(field, needed, level, still.bounds[level]);
    undone.unshift([step, needed]);
    needs.set(source, around(read, needs.get(source) ?? read));
  }
  const patches: Patch[] = [];
  for (const [part, window] of needs) {
    const source = subbands(part);
    const predicted = part ? undefined : predictor?.planesOf(level, window);
    const channels = tabulate(still.channels, (channel) => {
      const plane = lowPass(still, source, channel, level, window);
      const more = predicted?.[channel];
      for (let at = 0; at < plane.length; at++) {
        plane[at] = more ? limited(limited(plane[at]) + more[at]) : limited(plane[at]);
      }
      return plane;
    });
    patches[part] = [channels, window];
    yield;
  }
  for (const [[target, source, sixteenths, field], needed] of undone) {
    addMoved(patches[target], needed, patches[source], field, level, -sixteenths);
    yield;
  }
  return patches;
}

/** Each channel as the transform sees it. Past the picture, its edge values repeat. */
export function rebuildFrame(
  gop: TemporalSynthesis,
  subbands: TemporalSubbands,
  frame: number,
  level: number,
  area: Rect,
) {
  const inside = nearestPart(area, gop.still.bounds[level]);
  return cropped(finish(rebuildFrames(gop, subbands, [frame], level, inside))[frame], area);
}
