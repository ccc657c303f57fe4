/** The windows around a node, from which its features are drawn. They hold one node at a time. */

import { blockKeyOf, type Tree } from "./decoded";
import { BLOCK, CELL } from "./header";
import { type Address, EMPTY, type Node } from "./nodes";
import { abs, clamp, floor, tabulate } from "./numbers";
import { divided, grown, overlap, type Rect, rectAt, widthOf } from "./rect";
import { lowPass } from "./synthesis";
import { compand } from "./tables";

export const SIDE = 12;
export const WINDOW = SIDE * SIDE;
/** The first three windows are the node's subbands, and the next two its guides. */
export const GUIDES = 3 * WINDOW;
const MOST_BASES = 32;

/** `G`, `Z` and `B` of the specification. */
export const signs = new Int32Array(5 * WINDOW);
export const sizes = new Int32Array(5 * WINDOW);
export const base = new Int32Array(WINDOW);
export const slopes = new Int32Array(2);

/** Where a coefficient of a cell lies in a window. */
export const inWindow = (index: number) => ((index >> 3) & 7) * SIDE + (index & 7) + 2 * SIDE + 2;

const NEIGHBOUR_AT = Uint8Array.from(
  tabulate(WINDOW, (at) => 3 * ((floor(at / SIDE) + 6) >> 3) + (((at % SIDE) + 6) >> 3)),
);
const INDEX_AT = Uint8Array.from(
  tabulate(WINDOW, (at) => CELL * ((floor(at / SIDE) + 6) & 7) + (((at % SIDE) + 6) & 7)),
);

export class Surroundings {
  address: Address = [0, 0, 0, 0];
  passes = 0;
  plane = 0;
  /** Turns a coefficient into sixteenths of the plane's step. */
  unit = 0.5;
  guides = 0;
  parentNode = EMPTY;
  childNodes: Node[] = [];
  /** Low-pass windows by block. Clear them when a coarser level has changed. */
  readonly bases = new Map<number, [Rect, Int32Array]>();

  constructor(readonly tree: Tree) {}

  /** Fill the node's own windows and that of the low-pass subband. */
  visit(address: Address, passes: number, plane: number): void {
    const { tree } = this;
    const { coarsest } = tree.header;
    const [channel, level, x, y] = address;
    this.address = address;
    this.passes = passes;
    this.plane = plane;
    this.unit = 16 / (1 << plane);
    this.guides = channel < 3 ? channel : 0;
    this.parentNode = level < coarsest ? tree.nodeAt(channel, level + 1, x >> 1, y >> 1) : EMPTY;
    this.childNodes = [0, 1, 2, 3].map((child) =>
      level > 1 && level <= coarsest
        ? tree.nodeAt(channel, level - 1, 2 * x + (child & 1), 2 * y + (child >> 1))
        : EMPTY,
    );
    const around = this.around(channel);
    for (let subband = 0; subband < 3; subband++)
      this.fillWindow(subband * WINDOW, around, subband);
    if (level > coarsest) base.fill(0);
    else this.fillBase();
  }

  /** Fill the guides' windows for one subband. */
  consultGuides(subband: number): void {
    for (let guide = 0; guide < this.guides; guide++) {
      const window = GUIDES + guide * WINDOW;
      this.fillWindow(window, this.around(guide), subband);
      let product = 0;
      let energy = 65536;
      for (let at = 0; at < WINDOW; at++) {
        const own = signs[subband * WINDOW + at];
        const other = signs[window + at];
        product += own * other;
        energy += (other * other) >> (own ? 0 : 2);
      }
      slopes[guide] = clamp(floor((256 * product) / energy), -512, 512);
    }
  }

  /** Put a coefficient into the windows. */
  note(at: number, known: number, plane: number): void {
    const size = compand(known * this.unit);
    sizes[at] = known ? abs(size) : 32 * clamp(plane - this.plane, 0, 2);
    signs[at] = size;
  }

  private around(channel: number): Node[] {
    const [, level, x, y] = this.address;
    const nodes: Node[] = [];
    for (let row = y - 1; row < y + 2; row++) {
      for (let column = x - 1; column < x + 2; column++) {
        nodes.push(this.tree.nodeAt(channel, level, column, row));
      }
    }
    return nodes;
  }

  private fillWindow(window: number, around: Node[], subband: number): void {
    for (let at = 0; at < WINDOW; at++) {
      const node = around[NEIGHBOUR_AT[at]];
      const index = subband * 64 + INDEX_AT[at];
      this.note(window + at, node.known[index], node.planes[index]);
    }
  }

  private fillBase(): void {
    const { tree, bases } = this;
    const [channel, level, x, y] = this.address;
    const key = blockKeyOf(channel, level, x, y);
    let found = bases.get(key);
    if (!found) {
      const nodes = divided(tree.header.bounds[level], CELL);
      const block = overlap(nodes, rectAt(x & -BLOCK, y & -BLOCK, BLOCK));
      const area = grown(divided(block, 1 / CELL), 2);
      found = [area, lowPass(tree.header, tree.knownAt, channel, level, area)];
      if (bases.size > MOST_BASES) bases.clear();
      bases.set(key, found);
    }
    const [area, subband] = found;
    for (let row = 0; row < SIDE; row++) {
      const start = ((y % BLOCK) * CELL + row) * widthOf(area) + (x % BLOCK) * CELL;
      for (let column = 0; column < SIDE; column++)
        base[row * SIDE + column] = subband[start + column];
    }
  }
}
