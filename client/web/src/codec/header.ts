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

export class Header {
  readonly encoded: Bytes;
  readonly channels: number;
  readonly bits: number;
  readonly width: number;
  readonly height: number;
  readonly low: number;
  readonly high: number;
  readonly topPlane: number;
  readonly floorStage: number;
  readonly finalStage: number;
  /** The last level below the root. */
  readonly coarsest: number;
  /** Of each level, from the picture to the root. */
  readonly bounds: Rect[];

  constructor(reader: Reader) {
    const start = reader.offset;
    const layout = reader.varint();
    if (layout > 7) throw Error("This kind of picture needs a newer viewer; reload the page");
    this.channels = (layout & 3) + 1;
    this.bits = layout & 4 ? 16 : 8;
    this.width = reader.varint(LONGEST_SIDE);
    this.height = reader.varint(LONGEST_SIDE);
    this.low = reader.varint();
    this.high = this.low + reader.varint(2 ** this.bits - 1 - this.low);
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
    this.floorStage = reader.varint(this.finalStage);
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
