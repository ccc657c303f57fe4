/** Decoding an answer for a group, by taking turns at its parts. */

import { check } from "../bytes";
import type { Tree } from "../decoded";
import { cursorIn, type Holdings } from "../holdings";
import { floor, max } from "../numbers";
import { PlanCoder, type Terms } from "../plan-coder";
import { codePlanes } from "../plane-coder";
import type { Outline } from "../sweeps";
import type { Gop } from "./gop";
import { type GopPlanes, type GopSamples, stagesIn } from "./gop-order";
import { rebuildFrame } from "./temporal-synthesis";

export class GopCoder extends PlanCoder {
  private readonly trees: Tree[];

  constructor(gop: Gop, holdings: Holdings, outline: Outline, terms: Terms) {
    const planes = gop.sweepOf(outline) as GopPlanes;
    super(gop, holdings, planes, terms);
    this.trees = gop.treesUnder(holdings);
    this.parts[0].steps = this.codeSubbands(planes, cursorIn(holdings, planes));
    if (!terms[1]) return;
    this.input.short = stagesIn(planes) + gop.layout.temporalGain - terms[0];
    const samples = gop.sweepOf([planes.region, terms[1] - 1, null, planes.frames]);
    this.parts[1] = {
      steps: this.codeFrames(gop, samples as GopSamples, cursorIn(holdings, samples)),
      goal: [samples, samples.usualEnd],
    };
  }

  private *codeSubbands({ turns, stageLength }: GopPlanes, start: number): Generator<number> {
    const { trees, input } = this;
    const cursors = turns.map(([part, sweep]) => cursorIn(trees[part].holdings, sweep));
    for (let stage = floor(start / stageLength); stage < this.terms[0]; stage++) {
      for (const [at, [part, sweep, delay, first]] of turns.entries()) {
        const own = stage - delay;
        const before = stage * stageLength + first;
        if (own < 0 || own >= stagesIn(sweep) || before + sweep.stageLength <= start) continue;
        for (const cursor of codePlanes(trees[part], sweep, cursors[at], own + 1, input)) {
          yield before + cursor - own * sweep.stageLength;
        }
        cursors[at] = max(cursors[at], (own + 1) * sweep.stageLength);
      }
    }
  }

  private *codeFrames(gop: Gop, { chosen, own }: GopSamples, start: number) {
    const { trees, sampleCoder } = this;
    check(sampleCoder);
    for (const [turn, frame] of chosen.entries()) {
      const tree = trees[frame];
      const before = turn * own.usualEnd;
      if (before + own.usualEnd <= start) continue;
      tree.rebuild = (level, area) =>
        rebuildFrame(gop, (part) => trees[part].knownAt, frame, level, area);
      for (const cursor of sampleCoder(tree, own, cursorIn(tree.holdings, own), this.input)) {
        yield before + cursor;
      }
    }
  }
}
