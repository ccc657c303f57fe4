/** Every bit that has arrived of a picture, and the part of that which some holdings cover. */

import { CELL, type Header } from "./header";
import { type Holdings, heldDepth } from "./holdings";
import { type Address, EMPTY, type Node, rewound } from "./nodes";
import { floor, max } from "./numbers";
import type { Pictured } from "./synthesis";

/** A level has under 2^17 nodes on a side, and there are under 32 levels. */
export const keyOf = (channel: number, level: number, x: number, y: number) =>
  ((y * 2 ** 17 + x) * 32 + level) * 16 + channel;

export const addressOf = (key: number): Address => [
  key % 16,
  floor(key / 16) % 32,
  floor(key / 2 ** 9) % 2 ** 17,
  floor(key / 2 ** 26),
];

export const blockKeyOf = (channel: number, level: number, x: number, y: number) =>
  keyOf(channel, level, x >> 4, y >> 4);

/** Storage is sparse, so memory follows what has arrived and not the size of the picture. */
export class DecodedPicture {
  holdings: Holdings = [];
  /** Each at the greatest depth that any answer took it to. */
  readonly nodes = new Map<number, Node>();
  readonly peaks = new Map<number, number>();
  /** Takes back the packet that is being decoded, last step first. */
  undo: (() => unknown)[] = [];
  /** The part of a group whose mask this one shares. */
  maskOwner?: DecodedPicture;
  /** The samples of the exact layer, by tile. */
  readonly tiles = new Map<number, Uint16Array>();
  /** The indices of a mask or a palette, by tile. */
  readonly indexTiles = new Map<number, Uint8Array>();
  /** The keys that say which sample of its range a code value stands for, by tile. */
  readonly keyTiles = new Map<number, BigUint64Array>();
  /** The pictures that keep its bits. A group has one for each frame. */
  parts: DecodedPicture[] = [this];

  constructor(readonly header: Header) {}

  /** How many nodes it keeps in memory. */
  get weight(): number {
    return this.parts.reduce((sum, part) => sum + part.nodes.size, 0);
  }

  /** A flat picture has no planes, so its header is all that there is to wait for. */
  get showable(): boolean {
    return !!this.holdings.length || !(this.header.floorStage || this.header.extras.pyramid);
  }

  keep<T>(store: Map<number, T>, key: number, value: T): void {
    const old = store.get(key);
    this.undo.push(() => (old ? store.set(key, old) : store.delete(key)));
    store.set(key, value);
  }
}

export interface Block {
  probe: number;
  /** It is zero until the block is significant. */
  peak: number;
}

/** The quadtree as the server sees it under some holdings. It hides any bits beyond them. */
export class Tree {
  readonly header: Header;
  rebuild?: Pictured["rebuild"];
  private readonly blocks = new Map<number, Block>();
  private readonly nodes = new Map<number, Node>();

  constructor(
    readonly held: DecodedPicture,
    readonly holdings: Holdings,
  ) {
    this.header = held.header;
  }

  /** The block that holds a node. */
  blockAt(channel: number, level: number, x: number, y: number): Block {
    const key = blockKeyOf(channel, level, x, y);
    let block = this.blocks.get(key);
    if (!block) {
      const probe = heldDepth(this.holdings, undefined, level, x, y);
      const peak = this.held.peaks.get(key) ?? 0;
      block = { probe, peak: probe >= 4 * (this.header.topPlane - peak + 1) ? peak : 0 };
      this.blocks.set(key, block);
    }
    return block;
  }

  nodeAt(channel: number, level: number, x: number, y: number): Node {
    const { header } = this;
    const bounds = header.bounds[level];
    if (x < 0 || y < 0 || x * CELL >= bounds[2] || y * CELL >= bounds[3]) return EMPTY;
    const key = keyOf(channel, level, x, y);
    let node = this.nodes.get(key);
    if (!node) {
      const { peak } = this.blockAt(channel, level, x, y);
      if (!peak) return EMPTY;
      const significantFrom = 4 * (header.topPlane - peak) + 3;
      const depth = max(significantFrom, heldDepth(this.holdings, channel, level, x, y));
      node = this.held.nodes.get(key) ?? EMPTY;
      if (node.passes !== depth) node = rewound(header, [channel, level, x, y], node.known, depth);
      this.nodes.set(key, node);
    }
    return node;
  }

  readonly knownAt = (channel: number, level: number, x: number, y: number) =>
    this.nodeAt(channel, level, x, y).known;

  deepen(address: Address, node: Node): void {
    const { held } = this;
    const key = keyOf(...address);
    this.nodes.set(key, node);
    if (node.passes > (held.nodes.get(key) ?? EMPTY).passes) held.keep(held.nodes, key, node);
  }
}
