/** Decoding a plane sweep. */

import { blockKeyOf, type Tree } from "./decoded";
import { describeCell, describeCoefficient, describeWaiting } from "./features";
import { BLOCK } from "./header";
import { outputs, runCoefficient, runSignificance } from "./network";
import { type Address, CLEANUP, estimate, membersOf, type Node, planeAt, shared } from "./nodes";
import { abs, floor, max } from "./numbers";
import type { CoderInput, RangeDecoder } from "./range-decoder";
import { pieces, places, rectAt } from "./rect";
import { inWindow, Surroundings, WINDOW } from "./surroundings";
import type { LevelOrder, PlaneSweep } from "./sweeps";

const SIGNIFICANCE_CHANCE = 24576;
const ORPHAN_SIGNIFICANCE_CHANCE = 1024;

/** Yields the cursor after each step that may have coded something. */
export function* codePlanes(
  tree: Tree,
  sweep: PlaneSweep,
  start: number,
  stages: number,
  input: CoderInput,
): Generator<number> {
  const near = new Surroundings(tree);
  for (let stage = floor(start / sweep.stageLength); stage < stages; stage++) {
    const before = stage * sweep.stageLength;
    yield* tree.header.extras.pyramid?.code(tree, sweep, stage, start, input) ?? [];
    near.bases.clear();
    for (const order of sweep.orders) {
      if (!sweep.targetOf(order, stage + 1, order.nodes)) continue;
      if (before + order.flagsStep >= start) {
        decodeFlags(tree, sweep, order, stage + 1, input.coder);
        yield before + order.flagsStep + 1;
      }
      for (const piece of pieces(order.nodes, BLOCK)) {
        for (let channel = 0; channel < tree.header.channels; channel++) {
          if (!tree.blockAt(channel, order.level, piece[0], piece[1]).peak) continue;
          let cursor = before + sweep.stepOf(order, channel, piece[0], piece[1]);
          for (const [x, y] of places(piece)) {
            if (cursor++ < start) continue;
            const node = tree.nodeAt(channel, order.level, x, y);
            if (node.passes >= sweep.targetOf(order, stage + 1, rectAt(x, y))) continue;
            const address: Address = [channel, order.level, x, y];
            tree.deepen(address, decodePass(near, address, node, input.coder));
            yield cursor;
          }
        }
      }
    }
  }
}

function decodeFlags(
  tree: Tree,
  sweep: PlaneSweep,
  order: LevelOrder,
  stages: number,
  coder: RangeDecoder,
): void {
  const { header, held } = tree;
  const { level } = order;
  for (let channel = 0; channel < header.channels; channel++) {
    for (const piece of pieces(order.nodes, BLOCK)) {
      const [x, y] = piece;
      const block = tree.blockAt(channel, level, x, y);
      const target = sweep.targetOf(order, stages, piece);
      if (!block.peak && target > block.probe && target % 4 === 0) {
        const orphan =
          level < header.coarsest && !tree.blockAt(channel, level + 1, x >> 1, y >> 1).peak;
        if (coder.bit(orphan ? ORPHAN_SIGNIFICANCE_CHANCE : SIGNIFICANCE_CHANCE)) {
          block.peak = header.topPlane + 1 - target / 4;
          held.keep(held.peaks, blockKeyOf(channel, level, x, y), block.peak);
        }
      }
      block.probe = max(block.probe, target);
    }
  }
}

/** Returns the node one pass deeper. */
function decodePass(near: Surroundings, address: Address, old: Node, coder: RangeDecoder): Node {
  const plane = planeAt(near.tree.header, old.passes);
  const pass = old.passes & 3;
  const members = membersOf(old, plane, pass);
  let { known, planes } = old;
  if (members.length) {
    planes = planes.slice();
    near.visit(address, old.passes, plane);
  }
  for (let next = 0; next < members.length; ) {
    const subband = members[next] >> 6;
    let after = next;
    while (after < members.length && members[after] >> 6 === subband) after++;
    describeCell(near, subband);
    let waiting = pass === CLEANUP;
    for (let at = subband * 64; waiting && at < subband * 64 + 64; at++) waiting = !known[at];
    let insignificant = false;
    if (waiting) {
      describeWaiting(near, subband, after - next);
      runSignificance();
      insignificant = !coder.bitByLogit(outputs[0]);
    }
    for (; next < after; next++) {
      const index = members[next];
      if (!insignificant) {
        describeCoefficient(near, index, waiting ? after - next : 0);
        const value = decodeCoefficient(known[index], plane, coder);
        if (value) {
          if (known === old.known) known = known.slice();
          known[index] = value;
          waiting = false;
        }
      }
      planes[index] = plane;
      near.note(subband * WINDOW + inWindow(index), known[index], plane);
    }
  }
  return { passes: old.passes + 1, known, planes: pass === CLEANUP ? shared(planes) : planes };
}

function decodeCoefficient(known: number, plane: number, coder: RangeDecoder): number {
  runCoefficient();
  const bit = +coder.bitByLogit(known ? (known < 0 ? -outputs[2] | 0 : outputs[2]) : outputs[0]);
  const magnitude = estimate((((abs(known) >> (plane + 1)) << 1) | bit) << plane, plane);
  return (known ? known < 0 : bit && coder.bitByLogit(outputs[1])) ? -magnitude : magnitude;
}
