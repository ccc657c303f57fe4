/** A group's frames, rebuilt from its bands. */

import type { Header } from "../header";
import { tabulate } from "../numbers";
import type { Rect } from "../rect";
import { lowPass, type Source } from "../synthesis";
import type { Layout, Step } from "./gop-layout";
import { addMoved, readFor } from "./motion";
import type { Prediction } from "./prediction";
import { around, cropped, finish, limited, nearestPart, type Patch } from "./windows";

/** What it takes to rebuild a group's frames. */
interface Temporal {
  readonly still: Header;
  readonly layout: Layout;
  readonly prediction?: Prediction;
}

/** Gives a part's band: as it is known, for coding, or as it is expected. */
export type Bands = (part: number) => Source;

/**
 * Patches, by frame, that are right at least in `area`. It yields wherever it may pause.
 * A sample is the same whatever else is asked for.
 */
export function* rebuildFrames(
  { still, layout, prediction }: Temporal,
  bands: Bands,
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
    const source = bands(part);
    const predicted = part ? undefined : prediction?.planesOf(level, window);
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
  group: Temporal,
  bands: Bands,
  frame: number,
  level: number,
  area: Rect,
) {
  const inside = nearestPart(area, group.still.bounds[level]);
  return cropped(finish(rebuildFrames(group, bands, [frame], level, inside))[frame], area);
}
