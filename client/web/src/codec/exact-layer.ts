/** What the part "exact" adds to the decoder. A view that is only to be sharp never needs it. */

import type { Tree } from "./decoded";
import type { CoderInput, RangeDecoder } from "./range-decoder";
import type { Rect } from "./rect";
import type { SampleSweep } from "./sweeps";

/** Decodes a sample sweep from a cursor. It yields the cursor after each step that may code bits. */
export type SampleCoder = (
  tree: Tree,
  sweep: SampleSweep,
  start: number,
  input: CoderInput,
) => Iterable<number>;

/** One channel of a piece of a tile, with its margin. */
export interface Patch {
  /** `R` and `E` of the specification. */
  guess: Int32Array;
  errors: Int32Array;
  tolerances: Uint8Array;
  guides: Patch[];
  /** The offsets of the 16 neighbours, then those of the 6 curves. */
  offsets: Int32Array;
  /** The planes' step at each rank, in 128ths of a rank. The last holds for all higher ranks. */
  steps: number[];
}

/** Returns a rank in the sample's new interval. `rank` lies in the one that was known, if any. */
export type SampleDecoder = (
  sweep: SampleSweep,
  patch: Patch,
  at: number,
  rank: number,
  coder: RangeDecoder,
) => number;

export type RowDecoder = (
  sweep: SampleSweep,
  patch: Patch,
  at: number,
  row: Uint16Array,
  input: CoderInput,
) => void;

/** The part fills this in when it loads. */
export const exactLayer: {
  sampleCoder?: SampleCoder;
  /** Moves each code value into its known interval. */
  confine?(tree: Tree, area: Rect, channels: Int32Array[]): void;
} = {};
