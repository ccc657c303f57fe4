/** From a view to its plane sweep, and to the ranges that are worth stating with it. */

import type { View } from "../api";
import type { Header } from "./header";
import { exactParts, type HeldRange, type Holdings, heldDepth } from "./holdings";
import { floor, max, min } from "./numbers";
import {
  areaOf,
  covers,
  grown,
  heightOf,
  indexIn,
  overlap,
  places,
  type Rect,
  rectAt,
  widthOf,
} from "./rect";
import { PlaneSweep, type Priority, REACH } from "./sweeps";

/** The rest of a connection's 500 ranges is room for what it adds. */
const MOST_STATED = 400;
/** More ranges with a priority might not fit in a request. */
const MOST_PRIORITIES = 80;

/** It is empty if the view misses the picture. */
export const areaIn = ({ bounds }: Header, { region }: Pick<View, "region">): Rect =>
  region ? overlap(rectAt(...region), bounds[0]) : bounds[0];

export function sweepFor(header: Header, view: View, priority?: Priority): PlaneSweep {
  const area = areaIn(header, view);
  const [width, height] = [widthOf(area), heightOf(area)];
  const [boxWidth, boxHeight] = view.size ?? [width, height];
  const fitted =
    width * boxHeight >= height * boxWidth
      ? max(boxWidth, floor((height * boxWidth) / width + 0.5))
      : max(boxHeight, floor((width * boxHeight) / height + 0.5));
  let reduce = 0;
  while (reduce < header.coarsest && fitted * 2 ** (reduce + 1) <= max(width, height)) reduce++;
  return new PlaneSweep(header, area, reduce, [], priority);
}

export const isExact = (header: Header, holdings: Holdings, area: Rect) =>
  covers(exactParts(header, holdings, area), area);

/** The ranges without which something in a view would be sent again. */
export function bearingOn(header: Header, holdings: Holdings, view: View): HeldRange[] {
  const area = areaIn(header, view);
  if (!areaOf(area)) return [];
  const shared = ([sweep]: HeldRange) => areaOf(overlap(sweep.region, grown(area, REACH)));
  const nearest = [...holdings].sort((first, second) => shared(second) - shared(first));
  const samples = nearest.filter((range) => range[0].ofSamples && shared(range));
  const enough = [samples.slice(0, 1), samples].find((some) => isExact(header, some, area));
  const ranges = enough ?? [
    ...samples.slice(0, MOST_STATED / 2),
    ...deepening(nearest, sweepFor(header, view)),
  ];
  return fitting(ranges).slice(0, MOST_STATED);
}

export function fitting(ranges: HeldRange[]): HeldRange[] {
  let count = 0;
  return ranges.filter(([sweep]) => !sweep.priority || count++ < MOST_PRIORITIES);
}

/** Plane ranges, furthest first, that each take some node of `wanted` past those before. */
export function deepening(holdings: Holdings, wanted: PlaneSweep): HeldRange[] {
  const { channels, finalStage, extras } = wanted.header;
  const addsIndices = extras.pyramid?.tally(wanted);
  const depths = wanted.orders.map(({ nodes }) => new Uint8Array(areaOf(nodes) * channels));
  const stages = ([sweep, cursor]: HeldRange) => (sweep.ofSamples ? 0 : cursor / sweep.stageLength);
  return holdings
    .sort((first, second) => stages(second) - stages(first))
    .filter((range) => {
      let deepens = addsIndices?.(range);
      wanted.orders.forEach((order, index) => {
        const other = !range[0].ofSamples && range[0].orderOf(order.level);
        if (!other) return;
        for (const [x, y] of places(overlap(order.nodes, other.nodes))) {
          const need = wanted.targetOf(order, finalStage, rectAt(x, y));
          for (let channel = 0; channel < channels; channel++) {
            const at = indexIn(order.nodes, x, y) * channels + channel;
            const given = min(need, heldDepth([range], channel, order.level, x, y));
            deepens ||= given > depths[index][at];
            depths[index][at] = max(depths[index][at], given);
          }
        }
      });
      return deepens;
    });
}
