/** The best samples that can be shown of what is held. */

import { type DecodedPicture, Tree } from "./decoded";
import { exactLayer } from "./exact-layer";
import { describeCell, describeCoefficient } from "./features";
import { FRACTION_BITS, NODE_SIZE } from "./header";
import { inputs, outputs, runDisplay } from "./network";
import { type Address, type Node, planeAt } from "./nodes";
import { clamp, floor, max } from "./numbers";
import type { Rect } from "./rect";
import { Surroundings } from "./surroundings";
import { reconstruct } from "./synthesis";

export type Values = Int32Array | Float64Array;

const FIRST_SIGNED_INPUT = 50;
/** So many corrections take about 12 MB. A view with more nodes shows them too small to matter. */
const MOST_CORRECTED = 12288;

/** A node's correction is kept until its next pass, although its neighbours move on. */
let corrections = new WeakMap<Node, number[]>();
let correctedSinceReset = 0;

function corrected(near: Surroundings, address: Address, node: Node): number[] {
  const plane = max(planeAt(near.tree.header, node.passes), 0);
  const shown = node.known.slice();
  near.visit(address, node.passes, plane);
  for (let index = 0; index < NODE_SIZE; index++) {
    if (index % 64 === 0) describeCell(near, index >> 6);
    if (!node.planes[index]) continue;
    describeCoefficient(near, index, 0);
    runDisplay();
    const upright = outputs[0];
    for (let at = FIRST_SIGNED_INPUT; at < inputs.length; at++) inputs[at] *= -1;
    runDisplay();
    const shift = clamp((upright - outputs[0] + 4) >> 3, -256, 256);
    shown[index] += floor((shift * (1 << plane)) / 256) | 0;
  }
  return shown;
}

/** Shows the holdings of the moment at which it was made, whatever arrives later. */
export class Display {
  /** Whether some node went without its correction for want of time. */
  hurried = false;
  readonly tree: Tree;
  private readonly near: Surroundings;

  /** `timeAllowed` is the milliseconds that may go on corrections. */
  constructor(
    held: DecodedPicture,
    private timeAllowed: number,
  ) {
    this.tree = new Tree(held, held.holdings);
    this.near = new Surroundings(this.tree);
  }

  readonly source = (...address: Address): number[] => {
    const node = this.tree.nodeAt(...address);
    let shown = corrections.get(node);
    if (!shown && correctedSinceReset < MOST_CORRECTED && node.known.some(Boolean)) {
      this.hurried ||= this.timeAllowed <= 0;
      if (!this.hurried) {
        const started = performance.now();
        shown = corrected(this.near, address, node);
        corrections.set(node, shown);
        correctedSinceReset++;
        this.timeAllowed -= performance.now() - started;
      }
    }
    return shown ?? node.known;
  };

  /** Each channel of a window of `LL[level]`, in the units that the user sees. NaN is missing. */
  valuesOf(level: number, area: Rect): Values[] {
    return this.tree.header.extras.valuesOf?.(this, level, area) ?? this.codesOf(level, area);
  }

  codesOf(level: number, area: Rect): Int32Array[] {
    const { header, held } = this.tree;
    const { low, high } = header;
    const channels = reconstruct(held, this.source, level, area);
    for (const samples of channels) {
      header.extras.straighten?.(samples);
      for (let at = 0; at < samples.length; at++) {
        samples[at] = clamp(low + ((samples[at] + 64) >> FRACTION_BITS), low, high);
      }
    }
    if (!level) exactLayer.confine?.(this.tree, area, channels);
    return channels;
  }
}

/** Call it when the view moves, which is when corrections fall out of use. */
export function trimCorrections(): void {
  if (correctedSinceReset < MOST_CORRECTED / 2) return;
  corrections = new WeakMap();
  correctedSinceReset = 0;
}
