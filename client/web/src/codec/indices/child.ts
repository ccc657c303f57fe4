/** Decoding one index: a guess of its parent's, then of a neighbour's, then the palette's tree. */

import { abs, clamp, floor } from "../numbers";
import { BRANCH, bitLength, GUESS, hashed, Mixer } from "./mixer";
import type { Looks, Tree } from "./palette";

const NEAR = 8;
const NONE = 256;

/** The 31 neighbours of the current child, its parent first. */
export const around = new Uint8Array(31);
const expected = new Int32Array(4);

/** Grades a value, with two grades to an octave. */
function graded(value: number): number {
  if (value < 0) return -graded(-value);
  const bits = bitLength(value);
  return value < 4 ? value : 2 * bits - 4 + (value >> (bits - 2));
}

function coloursHash(count: number): number {
  let total = 0;
  for (let at = 0; at < count; at++) total = (Math.imul(total, 0x2c9277b5) + around[at] + 1) | 0;
  return total;
}

export class Model extends Mixer {
  /** These contexts predict a grid of dots in the current quad. */
  likeColumn = 0;
  likeRow = 0;
  private readonly slopes = new Int32Array(64 * NEAR);

  constructor(
    quads: number,
    private readonly looks: Looks,
    private readonly tree: Tree,
  ) {
    super(quads);
  }

  /** `truth` is -1 unless the child is held. */
  child(x: number, y: number, state: number, truth: number): number {
    const count = this.looks[0].length;
    const parent = around[0];
    if (count < 2 || this.isGuess(x, y, state, truth, parent)) return parent;
    if (count < 3) return 1 - parent;
    let guess = NONE;
    for (let at = 1; at < NEAR; at++) {
      if (around[at] !== parent && around[at] < guess) guess = around[at];
    }
    if (guess < NONE && this.isGuess(x, y, state, truth, guess)) return guess;
    return this.descend(x, y, state, truth, guess < NONE ? guess : parent);
  }

  private isGuess(x: number, y: number, state: number, truth: number, guess: number): boolean {
    const { looks } = this;
    const parent = around[0];
    let same = 0;
    let paler = 0;
    let distances = 0;
    for (let at = 0; at < 31; at++) same |= +(around[at] === guess) << at;
    for (let at = 0; at < 7; at++) {
      let distance = 0;
      for (let axis = 0; axis < 3 && around[at] !== guess; axis++) {
        distance += abs(looks[axis][around[at]] - looks[axis][guess]);
      }
      distances = distances * 8 + ((bitLength(distance) + 1) >> 1);
      paler |= +(around[at] < parent) << at;
    }
    const set = state * 2 + +(guess === parent ? !parent : guess < parent);
    const named = (set << 8) | guess;
    const cross = (set << 5) | (same & 31);
    const corner = (set & 6) | (same & 1);
    return this.decide(GUESS, set, truth >= 0, truth === guess, [
      (cross << 5) | (paler & 31),
      hashed(set, same & 1023),
      hashed(set, same & 0x7ffff),
      hashed(set, same),
      hashed(named, coloursHash(3)),
      hashed(named, coloursHash(NEAR)),
      hashed(named, coloursHash(31)),
      hashed(cross, x),
      hashed(cross, y),
      hashed(corner, this.likeColumn),
      hashed(corner, this.likeRow),
      (named << 8) | parent,
      hashed(set, distances),
    ]);
  }

  /** The index is neither the parent's nor `guess`. */
  private descend(x: number, y: number, state: number, truth: number, guess: number): number {
    const { looks, slopes } = this;
    const parent = around[0];
    const isRefused = (tree: Tree): boolean =>
      typeof tree === "number"
        ? tree === parent || tree === guess
        : isRefused(tree.lower) && isRefused(tree.upper);
    let energy = 400;
    for (let axis = 0; axis < 3; axis++) {
      let total = 0;
      for (let at = 1; at < NEAR; at++) {
        const difference = looks[axis][around[at]] - looks[axis][parent];
        total += slopes[state * NEAR + at] * difference;
        energy += difference * difference;
      }
      expected[axis] = clamp(16 * looks[axis][parent] + floor(total / 4096), 0, 4080);
    }
    let { tree } = this;
    while (typeof tree !== "number") {
      const { order, axis, threshold, spanBits, sides, lower, upper } = tree;
      let above = 0;
      let within = 0;
      for (let at = 0; at < NEAR; at++) {
        above |= +(looks[axis][around[at]] > threshold) << at;
        within |= +(sides[around[at]] > 0) << at;
      }
      const lean = graded((expected[axis] - 16 * threshold - 8) >> 2);
      const refused = sides[parent] | sides[guess];
      const named = order * 4 + refused;
      const sized = spanBits * 4 + refused;
      const set = (sized << 6) | state;
      const west = (named << 8) | around[1];
      const north = (named << 8) | around[2];
      const rises: boolean =
        isRefused(lower) ||
        (!isRefused(upper) &&
          this.decide(BRANCH, sized, truth >= 0, truth >= 0 && sides[truth] > 1, [
            named,
            (((named << 6) | state) << 8) | parent,
            hashed((order << 6) | state, coloursHash(NEAR)),
            hashed((sized << 4) | (bitLength(energy) >> 1), lean),
            hashed(named, lean >> 1),
            (set << 8) | above,
            (((sized << 8) | within) << 8) | above,
            west,
            north,
            hashed(west, x),
            hashed(north, y),
            hashed(hashed(set, graded(looks[axis][parent] - threshold) >> 1), lean >> 2),
            (((named << 2) | (state & 3)) << 8) | above,
          ]));
      tree = rises ? upper : lower;
    }
    for (let at = 1; at < NEAR; at++) {
      let total = 0;
      for (let axis = 0; axis < 3; axis++) {
        const difference = looks[axis][around[at]] - looks[axis][parent];
        total += (16 * looks[axis][tree] - expected[axis]) * difference;
      }
      slopes[state * NEAR + at] += floor((128 * total) / energy);
    }
    return tree;
  }
}
