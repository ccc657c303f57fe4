/** The steps of a sweep that bring indices, and those that confirm a chart's. */

import { crc } from "../../../codec/bytes";
import type { DecodedPicture, Tree } from "../../../codec/decoded";
import type { Pyramid } from "../../../codec/extensions";
import { partsWithin } from "../../../codec/holdings";
import { type Levels, Refinement } from "../../../codec/indices/refinement";
import { max } from "../../../codec/numbers";
import type { CoderInput } from "../../../codec/range-decoder";
import { areaOf, covers, divided, indexIn, overlap, pieces } from "../../../codec/rect";
import { type SampleSweep, TILE } from "../../../codec/sweeps";
import { heldParts, ordersOf } from "./order";
import { indicesOf, keepIndices } from "./store";

/** Each may take some megabytes. */
const MOST_PAUSED = 4;
/** Models that stopped with a packet. Any can be rebuilt, so this only saves time. */
const paused = new WeakMap<DecodedPicture, Map<string, [Refinement, user: CoderInput]>>();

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
export const indexCoderFor = (colours: number[]): Pyramid["code"] =>
  function* (tree, sweep, stage, start, input) {
    const { held, header, holdings } = tree;
    if (held.maskOwner) return;
    const models = paused.get(held) ?? new Map<string, [Refinement, CoderInput]>();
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
        for (step of model.run(input, step, levelsAt(tree, level))) {
          if (step < steps) models.set(key, [model, input]);
          yield first + step;
          // Meanwhile another answer may have gone on with the model.
          if (models.get(key)?.[1] !== input) break;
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
  input: CoderInput,
) {
  for (const piece of pieces(sweep.region, TILE)) {
    if (covers(partsWithin(holdings, header.channels - 1, piece, sweep.coarseness), piece))
      continue;
    input.coder.bit(1); // It means nothing, but without a packet it is refused.
    input.rowsCheck = crc(indicesOf(held, 0, piece), input.rowsCheck);
  }
  yield sweep.usualEnd;
}
