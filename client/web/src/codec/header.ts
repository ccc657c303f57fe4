/** A picture's header, and the shape of its quadtree. */

import { type Bytes, check, type Reader } from "./bytes";
import { max, min } from "./numbers";
import { divided, type Rect, rectAt } from "./rect";

export const FRACTION_BITS = 7;
export const CELL = 8;
export const NODE_SIZE = 3 * CELL * CELL;
/** In nodes. */
export const BLOCK = 16;
const LONGEST_SIDE = 1 << 20;
const MOST_PIXELS = 5e8;
const [SIXTEEN_BITS, GAPS, MEANING] = [4, 8, 16];
export const [HAS_LOOP, HAS_LINK] = [1 << 13, 1 << 15];
const KNOWN_FLAGS = 0x6bfff;
/** The bits from here up number a pyramid, 1 or 2, that stands in for the wavelet. */
export const PYRAMID = 1 << 17;

/** The levels that occur, less the lowest. If they are `listed`, by each gap's change. */
function readLevels(reader: Reader, span: number, listed: number): number[] {
  const levels = [0];
  let [count, byte] = [0, 0];
  const bit = () => {
    if (count % 8 === 0) [byte] = reader.take(1);
    return (byte >> (~count++ & 7)) & 1;
  };
  for (let level = 0, gap = 1; level < span; levels.push(level)) {
    let [length, number] = [0, 1];
    while (listed && !bit()) length++;
    while (length--) number = 2 * number + bit();
    gap += number % 2 ? -(number >> 1) : number / 2;
    level += gap;
    check(gap > 0 && level <= span);
  }
  return levels;
}

/** The hooks of pictures that are not ordinary. extensions.ts declares them, and parts set them. */
// biome-ignore lint/suspicious/noEmptyInterface: Its members speak of types that build on a header.
export interface Extensions {}

/** As far as its meaning. `completed` reads the rest. */
export class Header {
  encoded: Bytes;
  readonly layout: number;
  readonly meaning: Bytes;
  /** By rank. The exact layer codes ranks. */
  readonly levels: number[];
  /** The height in the transform of each rank, unless that is 128 times the rank. */
  rungs?: number[];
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
  /** Of each level, from the picture to the root. */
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
    this.levels = readLevels(reader, this.high - this.low, layout & GAPS);
    if (layout & GAPS) this.rungs = this.levels.map((level) => level << FRACTION_BITS);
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

  bandSize(level: number, band: number): [columns: number, rows: number] {
    const [, , columns, rows] = this.bounds[level];
    if (level > this.coarsest) return band ? [0, 0] : [columns, rows];
    const [, , finerColumns, finerRows] = this.bounds[level - 1];
    return [band === 1 ? columns : finerColumns >> 1, band ? finerRows >> 1 : rows];
  }
}
