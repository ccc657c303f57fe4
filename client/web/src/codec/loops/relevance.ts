/** Which ranges on a group are worth stating: for a view of it, or to predict the next from. */

import { varints } from "../bytes";
import {
  type HeldRange,
  type Holdings,
  lacks,
  rangeBytes,
  type Stated,
  statedAs,
} from "../holdings";
import { areaOf, divided, extentOf, grown, overlap } from "../rect";
import { type Outline, REACH } from "../sweeps";
import { deepening, fitting } from "../view";
import { type Gop, holdingsOfPart } from "./gop";
import type { GopPlanes } from "./gop-order";
import type { Scope } from "./prediction";

/**
 * What a group was coded given: the identity of the picture before it, and what was held of that.
 * `steps` go back to a group that was sent alone, the oldest first.
 */
export type ReferenceChain = [before: string, stated: Stated, steps: [Scope, ranges: number[]][]];

/** The most ranges of each kind. The rest of a connection's 500 is room for what it adds. */
const MOST_STATED = 200;
const LONGEST_CHAIN = 15;
const MOST_IN_STEP = 8;
const MOST_PREDICTED = 1 << 22;

/** Returns the ranges that take some temporal subband of `wanted` further than the others do. */
function planeRangesFor(gop: Gop, wanted: Outline): HeldRange[] {
  const ranges = gop.holdings.filter(([sweep]) => !sweep.ofSamples);
  if (ranges.length < 2) return ranges;
  const useful = new Set<HeldRange>();
  for (const [part, sweep] of (gop.sweepOf(wanted) as GopPlanes).turns) {
    const wholes = new Map<HeldRange, HeldRange>();
    for (const range of ranges)
      for (const own of holdingsOfPart([range], part)) wholes.set(own, range);
    for (const own of deepening([...wholes.keys()], sweep))
      useful.add(wholes.get(own) as HeldRange);
    if (useful.size === ranges.length) break;
  }
  return [...useful];
}

/** The ranges without which something in a sweep would be sent again. */
export function bearingOnGop(gop: Gop, wanted: Outline): Holdings {
  const [region, , , frames] = wanted;
  const samples = gop.holdings.filter(
    ([sweep]) =>
      sweep.ofSamples &&
      (sweep.frames || -1) & (frames || -1) &&
      areaOf(overlap(sweep.region, grown(region, REACH))),
  );
  const exact = gop.sweepOf([region, 0, null, frames]);
  const enough = samples.find((range) => !lacks([range], [exact, exact.usualEnd]));
  if (enough) return [enough];
  return [samples, fitting(planeRangesFor(gop, wanted))].flatMap((some) =>
    some.slice(-MOST_STATED),
  );
}

/** For the group after a held one, which has `own` basis. Nothing if it cannot serve. */
export function chainOn(id: string, gop: Gop, own: ReferenceChain | undefined, scope: Scope) {
  const [region, reduce] = scope;
  const steps = own?.[2] ?? [];
  const samples = areaOf(divided(region, 1 << reduce)) * gop.still.channels;
  if (gop.still.extras.chart || steps.length === LONGEST_CHAIN || samples > MOST_PREDICTED) return;
  const ranges = planeRangesFor(gop, [region, reduce, []]).slice(0, MOST_IN_STEP);
  const chain: ReferenceChain = [
    id,
    statedAs(ranges),
    [...steps, [scope, rangeBytes(gop.header, ranges)]],
  ];
  return ranges[0] && chain;
}

/** As a request has them, after the start of the identity. */
export function chainBytes([, , steps]: ReferenceChain): number[] {
  return [
    steps.length,
    ...steps.flatMap(([scope, ranges], at) => {
      const isNew = `${scope}` !== `${steps[at - 1]?.[0]}`;
      const fields = isNew ? [...extentOf(scope[0]), scope[1]] : [];
      return [...varints(2 * ranges.length + +isNew, ...fields), ...ranges];
    }),
  ];
}
