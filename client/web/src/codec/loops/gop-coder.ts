/** Decoding an answer for a group, by taking turns at its parts. */

import { check } from "../bytes";
import type { Tree } from "../decoded";
import { cursorIn, type Holdings } from "../holdings";
import { floor, max } from "../numbers";
import { Answer, type Terms } from "../plan-coder";
import { walkPlanes } from "../plane-coder";
import type { Outline } from "../sweeps";
import type { Group } from "./gop";
import { type GroupPlanes, type GroupSamples, stagesIn } from "./gop-order";
import { rebuildFrame } from "./temporal-synthesis";

export class GroupAnswer extends Answer {
  private readonly trees: Tree[];

  constructor(group: Group, holdings: Holdings, outline: Outline, terms: Terms) {
    const planes = group.sweepOf(outline) as GroupPlanes;
    super(group, holdings, planes, terms);
    this.trees = group.treesUnder(holdings);
    this.parts[0].steps = this.walkBands(planes, cursorIn(holdings, planes));
    if (!terms[1]) return;
    this.feed.short = stagesIn(planes) + group.layout.lead - terms[0];
    const samples = group.sweepOf([planes.region, terms[1] - 1, null, planes.frames]);
    this.parts[1] = {
      steps: this.walkFrames(group, samples as GroupSamples, cursorIn(holdings, samples)),
      goal: [samples, samples.usualEnd],
    };
  }

  private *walkBands({ turns, stageLength }: GroupPlanes, start: number): Generator<number> {
    const { trees, feed } = this;
    const cursors = turns.map(([part, sweep]) => cursorIn(trees[part].holdings, sweep));
    for (let stage = floor(start / stageLength); stage < this.terms[0]; stage++) {
      for (const [at, [part, sweep, delay, first]] of turns.entries()) {
        const own = stage - delay;
        const before = stage * stageLength + first;
        if (own < 0 || own >= stagesIn(sweep) || before + sweep.stageLength <= start) continue;
        for (const cursor of walkPlanes(trees[part], sweep, cursors[at], own + 1, feed)) {
          yield before + cursor - own * sweep.stageLength;
        }
        cursors[at] = max(cursors[at], (own + 1) * sweep.stageLength);
      }
    }
  }

  private *walkFrames(group: Group, { chosen, own }: GroupSamples, start: number) {
    const { trees, sampleWalk } = this;
    check(sampleWalk);
    for (const [turn, frame] of chosen.entries()) {
      const tree = trees[frame];
      const before = turn * own.usualEnd;
      if (before + own.usualEnd <= start) continue;
      tree.rebuild = (level, area) =>
        rebuildFrame(group, (part) => trees[part].knownAt, frame, level, area);
      for (const cursor of sampleWalk(tree, own, cursorIn(tree.holdings, own), this.feed)) {
        yield before + cursor;
      }
    }
  }
}
