/** What the parts that load on demand add to a header, for pictures that are not ordinary. */

import type { Contrast, Scale } from "../api";
import type { Reader } from "./bytes";
import type { DecodedPicture, Tree } from "./decoded";
import type { Display, Values } from "./display";
import type { Patch, RowDecoder, SampleCoder, SampleDecoder } from "./exact-layer";
import type { Header } from "./header";
import type { HeldRange, Holdings } from "./holdings";
import type { CoderInput, RangeDecoder } from "./range-decoder";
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
  /** Each index has a bit for each channel that it fixes. */
  fixed: number[];
  /** By index and channel, the bits of the samples that are fixed. */
  bits: bigint[][];
  /** The index of pixels whose bits are sent as they are, or -1. */
  odd: number;
  /** The steps with which each stage of a sweep starts. */
  stepsIn(sweep: PlaneSweep): number;
  code(
    tree: Tree,
    sweep: PlaneSweep,
    stage: number,
    start: number,
    input: CoderInput,
  ): Iterable<number>;
  /** Says of one range after another whether it has indices of a sweep that none before had. */
  tally(wanted: PlaneSweep): (range: HeldRange) => boolean;
  /** They are right where some answer has brought them. */
  indicesOf(held: DecodedPicture, level: number, area: Rect): Uint8Array;
  /** The finest level that is held of a pixel. */
  finestAt(holdings: Holdings, x: number, y: number): number;
}

/** Maps code values of 16 bits to samples of another type. */
export interface ValueMap {
  sampleAt(code: number): number;
  /** If a code value stands for a range of samples, this decodes a key that says which one. */
  keyFrom?(
    coder: RangeDecoder,
    code: number,
    beside: (bigint | undefined)[],
    tally: number[],
  ): bigint;
  sampleOfKey?(key: bigint): number;
}

declare module "./header" {
  interface Extensions {
    /** The part "measures" sets these. */
    samples?: ValueMap & {
      type: SampleType;
      valueOfBits(channel: number, bits: bigint): number;
      keyRow(held: DecodedPicture, channel: number, x: number, y: number): BigUint64Array;
    };
    scales?: Scale[];
    colouring?: Colouring;
    /** Turns heights into 128ths of a code value. */
    straighten?(heights: Int32Array): void;
    /** Changes the outputs of the sample network. */
    tune?(): void;
    rowsOf?(
      held: DecodedPicture,
      patch: Patch,
      channel: number,
      area: Rect,
      sample: SampleDecoder,
    ): RowDecoder | undefined;

    /** The part "indices" sets these. */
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

    /** The part "loops" sets this. It writes the start of a range that covers several frames. */
    withFrames?(flags: number, sweep: Sweep): number[];

    /**
     * The part "pyramids" sets this. It undoes a split in place, so a level's samples are means.
     */
    synthesise?(data: Int32Array, width: number, height: number): void;

    /** The part "measures" or "indices" sets this. */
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
