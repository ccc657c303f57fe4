/**
 * Formulas of local self-similarity (chapter IV). It is codec/pyramids/similarity.py in two
 * dimensions, with the arithmetic in the same order, so that ties fall the same way.
 *
 * A corner of a part, or a part of a block, is numbered by bits: 1 is right and 2 is down.
 */

import { clamp, max, min, tabulate } from "../../../codec/numbers";
import { letEventsIn } from "../../../worker/slices";
import type { Plane } from "../../derive/worker/planes";

export const BLOCK = 4;
const MISFIT_COST = 8;
/** Only to break ties, in favour of the plainer formula. */
const TURN_COST = 1 / 1024;
/** By symmetry and corner: the corner that it takes its value from. */
const SYMMETRIES = Uint8Array.from(
  tabulate(32, (at) => (at < 16 ? at & 3 : [0, 2, 1, 3][at & 3]) ^ ((at >> 2) & 3)),
);

/** The current formula has, for each part, its mean less the block's, its symmetry and its gain. */
const contrasts = new Float64Array(4);
const turns = new Uint8Array(4);
const gains = new Float64Array(4);
/** Each corner of each part has its sample, less the part's mean. */
const details = new Float64Array(16);

/** For each sample, from the best of the blocks that cover it. */
export interface Guess {
  /** The share of the details' energy that the formula misses, from 0 to 1. */
  misfits: Float64Array;
  /** Four for each sample. */
  offspring: Float64Array;
}

function split(data: Float64Array, origin: number, offsets: number[]): void {
  let total = 0;
  for (let part = 0; part < 4; part++) {
    let mean = 0;
    for (let at = 4 * part; at < 4 * part + 4; at++) {
      details[at] = data[origin + offsets[at]];
      mean += details[at];
    }
    mean /= 4;
    for (let at = 4 * part; at < 4 * part + 4; at++) details[at] -= mean;
    contrasts[part] = mean;
    total += mean;
  }
  for (let part = 0; part < 4; part++) contrasts[part] -= total / 4;
}

/** Fill in the turns and gains (equations 1 to 3). Returns the energy of the contrast. */
function fit(): number {
  let energy = 0;
  for (let part = 0; part < 4; part++) energy += contrasts[part] * contrasts[part];
  for (let part = 0; part < 4; part++) {
    let best = 0;
    turns[part] = 0;
    for (let turn = 0; turn < 8; turn++) {
      let product = 0;
      for (let corner = 0; corner < 4; corner++) {
        product += details[4 * part + corner] * contrasts[SYMMETRIES[4 * turn + corner]];
      }
      if (product > best) {
        best = product;
        turns[part] = turn;
      }
    }
    gains[part] = energy && best / energy;
  }
  return energy;
}

/** The block's score and misfit. Only two or more copies with one turn and one gain count. */
function judge(coarse: number): [number, number] {
  let fine = 0;
  let strongest = 0;
  for (let part = 0; part < 4; part++) if (gains[part] > gains[strongest]) strongest = part;
  for (let at = 0; at < 16; at++) fine += details[at] * details[at];
  const turn = turns[strongest];
  let copies = 0;
  let total = 0;
  for (let part = 0; part < 4; part++) {
    if (turns[part] !== turn || 2 * gains[part] < gains[strongest]) continue;
    copies++;
    total += gains[part];
  }
  const gain = copies > 1 ? min(total, 4) / copies : 0;
  const missed = max(0, fine - coarse * gain * (2 * total - copies * gain));
  const score = (4 * coarse + fine) * (turn ? 1 - TURN_COST : 1) - MISFIT_COST * missed;
  return [score, fine && missed / fine];
}

/** Every placing of a block is tried, so a shifted picture gets the same guess, shifted. */
export async function guess({ width, height, data }: Plane): Promise<Guess> {
  const scores = new Float64Array(data.length).fill(-Infinity);
  const misfits = new Float64Array(data.length).fill(1);
  const offspring = new Float64Array(4 * data.length);
  const offsets = tabulate(16, (at) => {
    const [part, corner] = [at >> 2, at & 3];
    return ((part & 2) + (corner >> 1)) * width + 2 * (part & 1) + (corner & 1);
  });

  function tryBlock(origin: number): void {
    split(data, origin, offsets);
    const [score, misfit] = judge(fit());
    let low = Infinity;
    let high = -Infinity;
    for (let at = 0; at < 16; at++) {
      const sample = data[origin + offsets[at]];
      if (sample < low) low = sample;
      if (sample > high) high = sample;
    }
    for (let at = 0; at < 16; at++) {
      const place = origin + offsets[at];
      if (score <= scores[place]) continue;
      scores[place] = score;
      misfits[place] = misfit;
      const gain = gains[at >> 2];
      const turned = 4 * turns[at >> 2];
      const part = 4 * SYMMETRIES[turned + (at & 3)];
      for (let child = 0; child < 4; child++) {
        const value = data[place] + gain * details[part + SYMMETRIES[turned + child]];
        // A line keeps its brightness as it narrows.
        offspring[4 * place + child] = gain > 1 ? clamp(value, low, high) : value;
      }
    }
  }

  for (let y = 0; y + BLOCK <= height; y++) {
    for (let x = 0; x + BLOCK <= width; x++) tryBlock(y * width + x);
    await letEventsIn();
  }
  return { misfits, offspring };
}
