/** Where the levels of indices lie in a plane sweep, and which of them some holdings have. */

import type { Header } from "../../../codec/header";
import type { Holdings } from "../../../codec/holdings";
import { finishedParts, stepCount } from "../../../codec/indices/refinement";
import { max } from "../../../codec/numbers";
import { areaOf, divided, overlap, type Rect } from "../../../codec/rect";
import type { PlaneSweep } from "../../../codec/sweeps";

/** The children of `quads` are in `level`. Their steps code nothing but in the stage `due`. */
export interface IndexOrder {
  level: number;
  quads: Rect;
  due: number;
  start: number;
  end: number;
}

/** The stage in which level 0 is sent. */
export const lastStages = new WeakMap<Header, number>();

/** Returns the orders from the coarsest level down. */
export function ordersOf({ header, region, coarseness }: PlaneSweep): IndexOrder[] {
  const orders: IndexOrder[] = [];
  for (let level = header.coarsest, start = 0; level >= coarseness; level--) {
    const quads = divided(level < header.coarsest ? region : header.bounds[0], 2 << level);
    const due = max(0, (lastStages.get(header) as number) - 4 * level);
    const end = start + stepCount(quads);
    orders.push({ level, quads, due, start, end });
    start = end;
  }
  return orders;
}

/** The parts of a window of a level that are held. Their edges are even, or the window's. */
export const heldParts = (holdings: Holdings, level: number, window: Rect): Rect[] =>
  holdings.flatMap(([sweep, cursor]) => {
    if (sweep.ofSamples || level < sweep.coarseness) return [];
    const { quads, due, start } = ordersOf(sweep)[sweep.header.coarsest - level];
    return finishedParts(quads, max(0, cursor - due * sweep.stageLength - start))
      .map((part) => overlap(divided(part, 0.5), window))
      .filter(areaOf);
  });
