/** When the frames come: their words, their gaps, and their places along the slider. */

import type { Frames, RenderedFrame } from "../../api";
import { countOf, lastOf } from "../../codec/loops/frames";

/** A wait of so many usual ones is a gap. */
const GAP_FROM = 1.5;
/** However long a gap is, it takes no more slots than this. */
const LONGEST_GAP = 4;
const [HELD, MISSING, GAP] = ["#6cf", "#2c3640", "#fa4"];

const twoDigits = (value: number) => `${Math.floor(value)}`.padStart(2, "0");

function spellSpan(milliseconds: number): string {
  const minutes = Math.round(milliseconds / 60_000);
  if (milliseconds < 90_000) return `${Math.round(milliseconds / 1000)} s`;
  if (minutes < 120) return `${minutes} min`;
  return minutes < 4320 ? `${+(minutes / 60).toFixed(1)} h` : `${Math.round(minutes / 1440)} days`;
}

export class Timeline {
  /** The usual time between two scans. */
  private readonly usual: number;
  /** Each frame that comes after a gap, how long that is, the slots that it adds, and the frame before. */
  private readonly gaps: [frame: number, span: number, slots: number, before: number][];
  private readonly held: number[];

  /** Frames before `firstServed` that have not come never will, so they make a gap. */
  constructor(
    private readonly frames: Frames,
    renderedFrames: Map<number, RenderedFrame>,
    firstServed: number,
  ) {
    this.held = [...renderedFrames.keys()].sort((first, second) => first - second);
    const spans = this.held.flatMap((frame, at) => {
      const { time, lasts } = renderedFrames.get(frame) as RenderedFrame;
      const before = this.held[at - 1] < firstServed ? this.held[at - 1] : frame - frames[2];
      const span = (time as number) - (renderedFrames.get(before)?.time as number);
      return lasts === undefined && span > 0 ? [[frame, span, before]] : [];
    });
    const sorted = spans.map(([, span]) => span).sort((first, second) => first - second);
    const usual = sorted[(sorted.length - 1) >> 1];
    this.usual = usual;
    this.gaps = spans
      .filter(([, span]) => span >= GAP_FROM * usual)
      .map(([frame, span, before]) => [
        frame,
        span,
        Math.min(Math.round(span / usual), LONGEST_GAP) - 1,
        before,
      ]);
  }

  slotOf(frame: number): number {
    const [start, , step] = this.frames;
    const added = this.gaps.reduce(
      (sum, [after, , slots]) => sum + (after <= frame ? slots : 0),
      0,
    );
    return countOf([start, frame, step]) + added;
  }

  /** In a gap it is the frame before. */
  frameAt(slot: number): number {
    const [start, , step] = this.frames;
    let index = slot;
    while (index && this.slotOf(start + index * step) > slot) index--;
    return Math.min(start + index * step, lastOf(this.frames));
  }

  /** The first frame after this one that has come, going round. */
  heldAfter(frame: number): number | undefined {
    return this.held.find((each) => each > frame) ?? this.held[0];
  }

  /** A CSS background, with a slot for each place of the slider. */
  get strip(): string {
    const slots = this.slotOf(lastOf(this.frames)) + 1;
    const spans = this.held.flatMap((frame) => {
      const slot = this.slotOf(frame);
      const gap = this.gaps.find(([after]) => after === frame)?.[2] ?? 0;
      return [...(gap ? [[slot - gap, slot, GAP]] : []), [slot, slot + 1, HELD]] as [
        number,
        number,
        string,
      ][];
    });
    const stops = spans.map(
      ([from, to, colour]) =>
        `${MISSING} 0 ${(100 * from) / slots}%,${colour} 0 ${(100 * to) / slots}%,`,
    );
    return `linear-gradient(90deg,${stops.join("")}${MISSING} 0 100%)`;
  }

  /** A frame's time, and beneath it any gap that comes next. */
  wordsFor({ frame, time, lasts }: RenderedFrame): string {
    if (time === undefined) return "";
    if (lasts !== undefined) {
      return `${Math.floor(time / 60_000)}:${twoDigits((time / 1000) % 60)}.${twoDigits((time % 1000) / 10)}`;
    }
    const stamp = new Date(time).toISOString().slice(0, this.usual < 120_000 ? 19 : 16);
    const gap = this.gaps.find(([, , , before]) => before === frame);
    return `${stamp.replace("T", " ")} UTC${gap ? `\nThen a gap of ${spellSpan(gap[1])}` : ""}`;
  }
}
