/** Which claims on a group are worth stating: for a view of it, or to predict the next from. */

import { varints } from "../bytes";
import { type Claim, claimBytes, type Holdings, lacks, type Stated, statedAs } from "../holdings";
import { areaOf, divided, extentOf, grown, overlap } from "../rect";
import { type Outline, REACH } from "../sweeps";
import { deepening, fitting } from "../view";
import { type Group, holdingsOfPart } from "./gop";
import type { GroupPlanes } from "./gop-order";
import type { Scope } from "./prediction";

/**
 * What a group was coded given: the identity of the picture before it, and what was held of that.
 * `rungs` go back to a group that was sent alone, the oldest first.
 */
export type Basis = [before: string, stated: Stated, rungs: [Scope, claims: number[]][]];

/** Of each kind. The rest of a connection's 500 claims is room for what it adds. */
const MOST_STATED = 200;
const LONGEST_CHAIN = 15;
const MOST_IN_RUNG = 8;
const MOST_PREDICTED = 1 << 22;

/** Those that take some band of `wanted` further than the others do. */
function planeClaimsFor(group: Group, wanted: Outline): Claim[] {
  const claims = group.holdings.filter(([sweep]) => !sweep.ofSamples);
  if (claims.length < 2) return claims;
  const useful = new Set<Claim>();
  for (const [part, sweep] of (group.sweepOf(wanted) as GroupPlanes).turns) {
    const wholes = new Map<Claim, Claim>();
    for (const claim of claims)
      for (const own of holdingsOfPart([claim], part)) wholes.set(own, claim);
    for (const own of deepening([...wholes.keys()], sweep)) useful.add(wholes.get(own) as Claim);
    if (useful.size === claims.length) break;
  }
  return [...useful];
}

/** The claims without which something in a sweep would be sent again. */
export function bearingOnGroup(group: Group, wanted: Outline): Holdings {
  const [region, , , frames] = wanted;
  const samples = group.holdings.filter(
    ([sweep]) =>
      sweep.ofSamples &&
      (sweep.frames || -1) & (frames || -1) &&
      areaOf(overlap(sweep.region, grown(region, REACH))),
  );
  const exact = group.sweepOf([region, 0, null, frames]);
  const enough = samples.find((claim) => !lacks([claim], [exact, exact.usualEnd]));
  if (enough) return [enough];
  return [samples, fitting(planeClaimsFor(group, wanted))].flatMap((some) =>
    some.slice(-MOST_STATED),
  );
}

/** For the group after a held one, which has `own` basis. Nothing if it cannot serve. */
export function basisOn(id: string, group: Group, own: Basis | undefined, scope: Scope) {
  const [region, reduce] = scope;
  const rungs = own?.[2] ?? [];
  const samples = areaOf(divided(region, 1 << reduce)) * group.still.channels;
  if (group.still.extras.chart || rungs.length === LONGEST_CHAIN || samples > MOST_PREDICTED)
    return;
  const claims = planeClaimsFor(group, [region, reduce, []]).slice(0, MOST_IN_RUNG);
  const basis: Basis = [
    id,
    statedAs(claims),
    [...rungs, [scope, claimBytes(group.header, claims)]],
  ];
  return claims[0] && basis;
}

/** As a request has them, after the start of the identity. */
export function rungBytes([, , rungs]: Basis): number[] {
  return [
    rungs.length,
    ...rungs.flatMap(([scope, claims], at) => {
      const isNew = `${scope}` !== `${rungs[at - 1]?.[0]}`;
      const fields = isNew ? [...extentOf(scope[0]), scope[1]] : [];
      return [...varints(2 * claims.length + +isNew, ...fields), ...claims];
    }),
  ];
}
