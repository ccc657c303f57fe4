/** One binary decision: counts of bits in hashed contexts, mixed in the logistic domain. */

import { abs, floor, min, round } from "../numbers";
import type { CoderInput } from "../range-decoder";
import { logistic } from "../tables";

export const STEP_FLAG = 0;
export const QUAD_FLAG = 1;
export const GUESS = 2;
export const BRANCH = 3;

export const bitLength = (value: number) => 32 - Math.clz32(value);

export function hashed(first: number, second: number): number {
  const product = Math.imul(Math.imul(first, 0x2f0b4c47) + second + 1, 0x2c9277b5);
  return product ^ (product >>> 15);
}

const EVIDENCE = new Int32Array(1024).map((_, count) => round(256 * Math.log2(1 + 8 * count)));
const GRADES = new Uint8Array(2048).map((_, count) => 2 * min(bitLength(count), 7));

/** The key of the current decision in each context. */
const keys = new Int32Array(16);
const inputs = new Int32Array(16);
const grades = new Int32Array(16);
const found = new Int32Array(16);

export class Mixer {
  input!: Pick<CoderInput, "coder">;
  /** Each has 10 bits of zeros seen, 10 of ones, and 11 that check the context. */
  private readonly slots: Int32Array;
  private readonly bySet = new Int32Array(8192);
  private readonly byGrade = new Int32Array(1024).fill(10000).fill(20000, 0, 512);

  constructor(quads: number) {
    this.slots = new Int32Array(1 << min(bitLength(quads) + 7, 20));
  }

  /** A bit that is `held` is only learnt, from `truth`. */
  decide(kind: number, set: number, held: boolean, truth: boolean, contexts: number[]): boolean {
    const { slots, bySet, byGrade } = this;
    const weights = (kind * 128 + set) * 16;
    const shift = Math.clz32(slots.length - 1);
    let total = 0;
    for (let index = 0; index < contexts.length; index++) {
      const key = hashed(contexts[index], kind * 16 + index);
      keys[index] = key;
      found[index] = slots[key >>> shift];
    }
    // A loop of its own, so that the slots' cache misses overlap.
    for (let index = 0; index < contexts.length; index++) {
      const check = keys[index] & 2047;
      const slot = found[index] >> 20 === check ? found[index] : check << 20;
      const zeros = slot & 1023;
      const ones = (slot >> 10) & 1023;
      const input = EVIDENCE[ones] - EVIDENCE[zeros];
      const grade = (kind * 16 + index) * 16 + GRADES[zeros + ones] + ((zeros * ones - 1) >>> 31);
      total += input * (bySet[weights + index] + byGrade[grade]);
      found[index] = slot;
      inputs[index] = input;
      grades[index] = grade;
    }
    const chance = logistic(floor(total / 65536)) >> 14;
    const bit = held ? truth : this.input.coder.bit(chance);
    const error = (bit ? 65536 : 0) - chance;
    if (abs(error) < (kind < GUESS ? 8 : 128)) return bit;
    for (let index = 0; index < contexts.length; index++) {
      const change = (inputs[index] * error + 65536) >> 17;
      const place = bit ? 10 : 0;
      let slot = found[index];
      bySet[weights + index] += change;
      byGrade[grades[index]] += change;
      if (((slot >> place) & 1023) === 1023) slot = ((slot >> 20) << 20) | ((slot >> 1) & 0x7fdff);
      slots[keys[index] >>> shift] = slot + (1 << place);
    }
    return bit;
  }
}
