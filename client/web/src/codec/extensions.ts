/** What the parts that load on demand add to a header, for pictures that are not ordinary. */

import type { Contrast, Scale } from "../api";
import type { Reader } from "./bytes";
import type { Held, Tree } from "./decoded";
import type { Display, Values } from "./display";
import type { Patch, RowDecoder, SampleCoder, SampleDecoder } from "./exact-layer";
import type { Header } from "./header";
import type { Claim, Holdings } from "./holdings";
import type { Feed, RangeDecoder } from "./range-decoder";
import type { Rect } from "./rect";
import type { SampleType } from "./samples";
import type { PlaneSweep, Sweep } from "./sweeps";

/** Writes four bytes for each pixel. */
export type Colouring = (
  header: Header,
  values: Values[],
  look: Contrast,
  rgba: Uint8ClampedArray,
) => void;

/** A mask or a palette: a quadtree of indices, each of which fixes some of a pixel's channels. */
export interface Pyramid {
  /** By index, a bit for each channel. */
  fixed: number[];
  /** By index and channel, the bits of the samples that are fixed. */
  bits: bigint[][];
  /** The index of pixels whose bits are sent as they are, or -1. */
  odd: number;
  /** The steps with which each stage of a sweep starts. */
  stepsIn(sweep: PlaneSweep): number;
  walk(tree: Tree, sweep: PlaneSweep, stage: number, start: number, feed: Feed): Iterable<number>;
  /** Says of one claim after another whether it has indices of a sweep that none before had. */
  tally(wanted: PlaneSweep): (claim: Claim) => boolean;
  /** They are right where some answer has brought them. */
  indicesOf(held: Held, level: number, area: Rect): Uint8Array;
  /** The finest level that is held of a pixel. */
  finestAt(holdings: Holdings, x: number, y: number): number;
}

/** Levels of 16 bits that stand for samples of another type. */
export interface ValueMap {
  sampleAt(level: number): number;
  /** If a level is a range of samples: decodes a key, which says where in it. */
  keyFrom?(
    coder: RangeDecoder,
    level: number,
    beside: (bigint | undefined)[],
    tally: number[],
  ): bigint;
  sampleOfKey?(key: bigint): number;
}

declare module "./header" {
  interface Extensions {
    /** From "measures". */
    samples?: ValueMap & {
      type: SampleType;
      valueOfBits(channel: number, bits: bigint): number;
      keyRow(held: Held, channel: number, x: number, y: number): BigUint64Array;
    };
    scales?: Scale[];
    colouring?: Colouring;
    /** Turns heights into 128ths of a level. */
    straighten?(heights: Int32Array): void;
    /** Changes the outputs of the sample network. */
    tune?(): void;
    rowsOf?(
      held: Held,
      patch: Patch,
      channel: number,
      area: Rect,
      sample: SampleDecoder,
    ): RowDecoder | undefined;

    /** From "indices". */
    pyramid?: Pyramid;
    chart?: {
      confirm: SampleCoder;
      shade(
        tree: Tree,
        level: number,
        area: Rect,
        colours: (values: Values[], rgba: Uint8ClampedArray) => void,
        rgba: Uint8ClampedArray,
      ): void;
    };

    /** From "loops": how a claim on several frames starts. */
    withFrames?(flags: number, sweep: Sweep): number[];

    /** From "pyramids". It undoes a split in place, and a level's samples are then means. */
    synthesise?(data: Int32Array, width: number, height: number): void;

    /** From "measures" or "indices". */
    valuesOf?(display: Display, level: number, area: Rect): Values[];
  }
}

/** What the part "floats" exports. */
export interface FloatsPart {
  readValueMap(reader: Reader, header: Header, type: SampleType): ValueMap;
}

/** A part that reads more of a header, and sets its hooks. */
export interface HeaderPart {
  extend(header: Header, reader: Reader, floats?: FloatsPart): void;
}

/** The flags of a meaning that call for the part "measures". */
export const DESCRIBED = 0b1110011;
/** The flag of a header that calls for the part "floats". */
export const MAPPED = 1 << 12;
