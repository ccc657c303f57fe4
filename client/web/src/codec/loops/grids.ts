/** Range codes small signed numbers: a group's weights and motion, and maps of boosts. */

import { abs, clamp, floor, max, min } from "../numbers";
import type { RangeDecoder } from "../range-decoder";
import { RangeEncoder } from "../range-encoder";

/** A magnitude has at most this many bits. */
const LONGEST = 16;
const CONTEXTS = 3;
const MOST_COUNTED = 60;
const LIMIT = 1 << (LONGEST - 2);
const EVEN = 32768;

/** What one kind of number has taught: zeros and ones, by context and by bit of the length. */
export const tallies = (): Int32Array => new Int32Array(CONTEXTS * LONGEST * 2);

function countedBit(coder: Pick<RangeDecoder, "bit">, counts: Int32Array, at: number): boolean {
  const total = counts[at] + counts[at + 1];
  const bit = coder.bit(floor(((2 * counts[at + 1] + 1) * EVEN) / (total + 1)));
  counts[at + +bit]++;
  if (total >= MOST_COUNTED) {
    counts[at] >>= 1;
    counts[at + 1] >>= 1;
  }
  return bit;
}

/** The magnitude's length in unary, then its lower bits and the sign. */
function decodeMiss(coder: RangeDecoder, counts: Int32Array, context: number): number {
  let length = 0;
  while (length < LONGEST && countedBit(coder, counts, 2 * (context * LONGEST + length))) length++;
  if (!length) return 0;
  let magnitude = 1;
  while (--length) magnitude = 2 * magnitude + +coder.bit(EVEN);
  return coder.bit(EVEN) ? -magnitude : magnitude;
}

/** The median of left, above and their plane. */
function guessAt(grid: Int32Array, at: number, stride: number, parts: number): number {
  const hasLeft = at % stride >= parts;
  const left = hasLeft ? grid[at - parts] : 0;
  const above = at < stride ? left : grid[at - stride];
  if (at < stride || !hasLeft) return above;
  return clamp(left + above - grid[at - stride - parts], min(left, above), max(left, above));
}

/** Returns the numbers in the order of row, column and part. */
export function decodeGrid(
  coder: RangeDecoder,
  rows: number,
  columns: number,
  parts: number,
  counts = tallies(),
): Int32Array {
  const stride = columns * parts;
  const grid = new Int32Array(rows * stride);
  for (let at = 0, last = 0, before = 0; at < grid.length; at++) {
    const guess = guessAt(grid, at, stride, parts);
    const miss = decodeMiss(coder, counts, min(last + before, CONTEXTS - 1));
    grid[at] = clamp(guess + miss, -LIMIT, LIMIT);
    [last, before] = [abs(miss), last];
  }
  return grid;
}

/** A grid of one part, as `decodeGrid` reads it. */
export function encodeGrid(grid: Int32Array, columns: number): number[] {
  const coder = new RangeEncoder();
  const counts = tallies();
  for (let at = 0, last = 0, before = 0; at < grid.length; at++) {
    const miss = grid[at] - guessAt(grid, at, columns, 1);
    const length = 32 - Math.clz32(abs(miss));
    const context = min(last + before, CONTEXTS - 1);
    for (let place = 0; place <= length && place < LONGEST; place++) {
      const bit = (chance: number) => coder.put(chance, place < length);
      countedBit({ bit }, counts, 2 * (context * LONGEST + place));
    }
    for (let place = length - 2; place >= 0; place--) coder.put(EVEN, !!((abs(miss) >> place) & 1));
    if (miss) coder.put(EVEN, miss < 0);
    [last, before] = [abs(miss), last];
  }
  return coder.finish();
}
