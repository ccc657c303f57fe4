/** The types of samples, and the bits of those that are wider than a level. */

import type { RangeDecoder } from "./range-decoder";

/** A sample is unsigned, signed or a float, and has a size in bytes. */
export type SampleType = [kind: "u" | "i" | "f", size: number];

export const BOOLEAN = 10;
/** A header names a type by its index here. A boolean is a byte. */
export const SAMPLE_TYPES = "u1 u2 u4 u8 i1 i2 i4 i8 f4 f8 u1"
  .split(" ")
  .map(([kind, size]) => [kind, +size] as SampleType);

const scratch = new DataView(new ArrayBuffer(8));

export function sampleOfBits([kind, size]: SampleType, bits: bigint): number {
  if (kind !== "f") return Number(kind === "i" ? BigInt.asIntN(8 * size, bits) : bits);
  scratch.setBigUint64(0, bits);
  return size > 4 ? scratch.getFloat64(0) : scratch.getFloat32(4);
}

/** Each bit from the top at even chances, unless a 1 would pass `largest`. */
export function decodeNumber(coder: RangeDecoder, largest: bigint): bigint {
  let known = 0n;
  for (let bit = 1n << BigInt(largest.toString(2).length - 1); bit; bit >>= 1n) {
    if ((known | bit) <= largest && coder.bit(32768)) known |= bit;
  }
  return known;
}
