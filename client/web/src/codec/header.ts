/** A picture's header, and the shape of its quadtree. */

import { type Bytes, check, type Reader } from "./bytes";
import { max, min } from "./numbers";
import { divided, type Rect, rectAt } from "./rect";

export const FRACTION_BITS = 7;
export const CELL = 8;
export const NODE_SIZE = 3 * CELL * CELL;
/** The side of a block, in nodes. */
export const BLOCK = 16;
const LONGEST_SIDE = 1 << 20;
const MOST_PIXELS = 5e8;
const [SIXTEEN_BITS, GAPS, MEANING] = [4, 8, 16];
export const [HAS_GOP, HAS_PREDICTION] = [1 << 13, 1 << 15];
const KNOWN_FLAGS = 0x6bfff;
/** The bits from here up number a pyramid, 1 or 2, that stands in for the wavelet. */
export const PYRAMID = 1 << 17;

/** Reads the code values that occur, less the lowest. A `listed` table has each gap's change. */
function readValueTable(reader: Reader, span: number, listed: number): number[] {
  const codes = [0];
  let [count, byte] = [0, 0];
  const bit = () => {
    if (count % 8 === 0) [byte] = reader.take(1);
    return (byte >> (~count++ & 7)) & 1;
  };
  for (let code = 0, gap = 1; code < span; codes.push(code)) {
    let [length, number] = [0, 1];
    while (listed && !bit()) length++;
    while (length--) number = 2 * number + bit();
    gap += number % 2 ? -(number >> 1) : number / 2;
    code += gap;
    check(gap > 0 && code <= span);
  }
  return codes;
}

/** The hooks of pictures that are not ordinary. extensions.ts declares them, and parts set them. */
// biome-ignore lint/suspicious/noEmptyInterface: Its members speak of types that build on a header.
export interface Extensions {}

/** The constructor reads as far as the meaning. The format and its parts read the rest. */
export class Header {
  encoded: Bytes;
  readonly layout: number;
  readonly meaning: Bytes;
  /** The code value of each rank, less the lowest. The exact layer codes ranks. */
  readonly codes: number[];
  /** The height in the transform of each rank, unless that is 128 times the rank. */
  rankHeights?: number[];
  readonly extras: Extensions = {};
  readonly channels: number;
  readonly bits: number;
  readonly width: number;
  readonly height: number;
  low: number;
  high: number;
  readonly topPlane: number;
  readonly floorStage: number;
  finalStage: number;
  /** The last level below the root. */
  readonly coarsest: number;
  /** The bounds of each level, from the picture to the root. */
  readonly bounds: Rect[];

  constructor(reader: Reader) {
    const start = reader.offset;
    const layout = reader.varint();
    if (layout & ~KNOWN_FLAGS || layout >= 3 * PYRAMID)
      throw Error("This kind of picture needs a newer viewer");
    this.layout = layout;
    this.channels = (layout & 3) + ((layout >> 8) & 12) + 1;
    this.bits = layout & SIXTEEN_BITS ? 16 : 8;
    this.width = reader.varint(LONGEST_SIDE);
    this.height = reader.varint(LONGEST_SIDE);
    this.low = reader.varint();
    this.high = this.low + reader.varint(65535 - this.low);
    this.topPlane = reader.varint(28);
    check(this.width * this.height > 0 && this.width * this.height <= MOST_PIXELS);
    let level = rectAt(0, 0, this.width, this.height);
    this.bounds = [level];
    while (max(...level) > 4) {
      level = divided(level, 2);
      this.bounds.push(level);
    }
    this.coarsest = this.bounds.push(level) - 2;
    this.finalStage = max(0, 4 * (this.topPlane - FRACTION_BITS + this.coarsest));
    this.floorStage = reader.varint();
    this.codes = readValueTable(reader, this.high - this.low, layout & GAPS);
    if (layout & GAPS) this.rankHeights = this.codes.map((code) => code << FRACTION_BITS);
    this.meaning = reader.take(layout & MEANING && reader.varint());
    this.encoded = reader.data.slice(start, reader.offset);
  }

  scaleOf(level: number): number {
    return min(level, this.coarsest);
  }

  /** A level's depth after so many stages, for a node that does not lag. */
  depthAfter(stages: number, level: number): number {
    const scale = this.scaleOf(level);
    const deepest = 4 * max(0, this.topPlane - max(0, FRACTION_BITS - scale));
    return max(0, min(stages - 4 * (this.coarsest - scale), deepest));
  }

  subbandSize(level: number, subband: number): [columns: number, rows: number] {
    const [, , columns, rows] = this.bounds[level];
    if (level > this.coarsest) return subband ? [0, 0] : [columns, rows];
    const [, , finerColumns, finerRows] = this.bounds[level - 1];
    return [subband === 1 ? columns : finerColumns >> 1, subband ? finerRows >> 1 : rows];
  }
}
