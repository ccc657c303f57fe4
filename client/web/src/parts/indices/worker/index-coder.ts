/** The steps of a sweep that bring indices, and those that confirm a chart's. */

import { crc } from "../../../codec/bytes";
import type { Held, Tree } from "../../../codec/decoded";
import type { Pyramid } from "../../../codec/extensions";
import { partsWithin } from "../../../codec/holdings";
import { type Levels, Refinement } from "../../../codec/indices/refinement";
import { max } from "../../../codec/numbers";
import type { Feed } from "../../../codec/range-decoder";
import { areaOf, covers, divided, indexIn, overlap, pieces } from "../../../codec/rect";
import { type SampleSweep, TILE } from "../../../codec/sweeps";
import { heldParts, ordersOf } from "./order";
import { indicesOf, keepIndices } from "./store";

/** Each may take some megabytes. */
const MOST_PAUSED = 4;
/** Models that stopped with a packet. Any can be rebuilt, so this only saves time. */
const paused = new WeakMap<Held, Map<string, [Refinement, user: Feed]>>();

function levelsAt({ held, header, holdings }: Tree, level: number): Levels {
  return {
    parents: (rect) =>
      level < header.coarsest ? indicesOf(held, level + 1, rect) : new Uint8Array(areaOf(rect)),
    children: (rect) => indicesOf(held, level, rect),
    held(rect) {
      const flags = new Uint8Array(areaOf(rect));
      for (const part of heldParts(holdings, level, divided(rect, 0.5))) {
        const [left, top, right, bottom] = divided(part, 2);
        for (let y = top; y < bottom; y++)
          flags.fill(1, indexIn(rect, left, y), indexIn(rect, right, y));
      }
      return flags;
    },
    keep: (rect, children) => keepIndices(held, level, rect, children),
  };
}

/** `colours` are those that the model goes by. */
export const walkWith = (colours: number[]): Pyramid["walk"] =>
  function* (tree, sweep, stage, start, feed) {
    const { held, header, holdings } = tree;
    if (held.maskOwner) return;
    const models = paused.get(held) ?? new Map<string, [Refinement, Feed]>();
    paused.set(held, models);
    for (const order of ordersOf(sweep)) {
      const { level, quads } = order;
      const children = overlap(divided(quads, 0.5), header.bounds[level]);
      if (order.due !== stage || covers(heldParts(holdings, level, children), children)) continue;
      const [first, key] = [stage * sweep.stageLength + order.start, `${level} ${quads}`];
      const steps = order.end - order.start;
      for (let step = max(0, start - first); step < steps; ) {
        const [model] = models.get(key) ?? [new Refinement(colours, header.bounds[level], quads)];
        models.delete(key); // One that throws is of no more use.
        for (const old of [...models.keys()].slice(0, 1 - MOST_PAUSED)) models.delete(old);
        for (step of model.run(feed, step, levelsAt(tree, level))) {
          if (step < steps) models.set(key, [model, feed]);
          yield first + step;
          // Meanwhile another answer may have gone on with the model.
          if (models.get(key)?.[1] !== feed) break;
          models.delete(key);
        }
      }
    }
  };

/** A chart's indices are all of it, so one packet brings only their checksum. */
export function* confirm(
  { held, header, holdings }: Tree,
  sweep: SampleSweep,
  _: number,
  feed: Feed,
) {
  for (const piece of pieces(sweep.region, TILE)) {
    if (covers(partsWithin(holdings, header.channels - 1, piece, sweep.coarseness), piece))
      continue;
    feed.coder.bit(1); // It means nothing, but without a packet it is refused.
    feed.rowsCheck = crc(indicesOf(held, 0, piece), feed.rowsCheck);
  }
  yield sweep.usualEnd;
}
