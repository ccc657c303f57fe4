/** A group of frames: their times, and the lifting steps that turn them into temporal subbands. */

import { type Bytes, check, Reader } from "../bytes";
import type { Header } from "../header";
import { clamp, floor, max, tabulate } from "../numbers";
import { decodeGrid, tallies } from "./grids";
import { type Field, readMesh } from "./motion";

/** Going from frames to subbands, `target` gains so many sixteenths of `source`, moved. */
export type Step = [target: number, source: number, sixteenths: number, field: Field];

const MOST_IN_GOP = 32;
const [TIMED, FROM_START, SHARED_MASK, UPDATE_SHIFT] = [1, 2, 4, 3];
const FULL_UPDATE = 2;
/** The usual time from one frame to the next. */
const BEAT = 16;
const CORRECTION_GRAIN = 4;
const FARTHEST = 1 << 14;
/** The years 1 and 10,000. */
const [EARLIEST, LATEST] = [-62135596800000, 253402300800000];
const IMPULSE = 256;
/** The length of the number from which a lone frame's gain is taken. */
const UNIT_BITS = 34;

function readMarks(reader: Reader, count: number): number[] {
  const folded = reader.varint();
  const marks = [folded % 2 ? -(folded + 1) / 2 : folded / 2];
  while (marks.length < count) {
    const gap = reader.varint();
    for (let run = reader.varint(count - marks.length); run--; ) {
      marks.push(marks[marks.length - 1] + gap);
    }
  }
  check(marks[0] >= EARLIEST && marks[count - 1] < LATEST);
  return marks;
}

/** Each frame and one that predicts it, in the order of the analysis. */
function pairsOf(frames: number): [target: number, source: number][] {
  const pairs: [number, number][] = [];
  for (let span = 1; span < frames; span *= 2) {
    for (let target = span; target < frames; target += 2 * span) {
      pairs.push([target, target - span]);
      if (target + span < frames) pairs.push([target, target + span]);
    }
  }
  return pairs;
}

function readPredictions(reader: Reader, header: Header, frames: number): Step[] {
  const [coder, nextField] = readMesh(reader, header);
  const list = (length: number) => [...decodeGrid(coder, 1, length, 1)];
  const pairs = pairsOf(frames);
  const eighths = list(pairs.length);
  const beats = [0];
  for (const gap of list(frames - 1)) {
    check(gap >= 0 && gap <= 64 * BEAT);
    beats.push(beats[beats.length - 1] + gap);
  }
  const sums = tabulate(frames, () => 0);
  const used = pairs.flatMap(([target, source], at) => {
    sums[target] += eighths[at];
    check(eighths[at] >= 0 && sums[target] <= 8);
    return eighths[at] ? [[target, source, eighths[at]]] : [];
  });
  const corrected = list(used.length);
  const [steady, ...mesh] = nextField();
  const counts = tallies();
  return used.map(([target, source, weight], index) => {
    const corrections = corrected[index] ? nextField(counts)[0] : [];
    const elapsed = beats[source] - beats[target];
    const nodes = steady.map((node, at) =>
      clamp(
        floor((node * elapsed) / BEAT + 0.5) + CORRECTION_GRAIN * (corrections[at] ?? 0),
        -FARTHEST,
        FARTHEST,
      ),
    );
    return [target, source, -2 * weight, [nodes, ...mesh]];
  });
}

/** Without `data` it is that of a still. */
export class GopLayout {
  readonly count: number = 1;
  /** Milliseconds: since 1970 for scans, and from the start for a clip, which has one for its end. */
  readonly marks: number[] = [];
  readonly sharesMask: boolean = false;
  readonly steps: Step[] = [];
  /** What an impulse in each subband makes of a still scene, by frame and subband. */
  private readonly responses: number[][];

  constructor(header: Header, data: Bytes) {
    if (data.length) {
      const reader = new Reader(data);
      this.count = reader.varint(MOST_IN_GOP);
      const flags = reader.varint(((FULL_UPDATE + 1) << UPDATE_SHIFT) - 1);
      check(this.count);
      if (flags & TIMED) this.marks = readMarks(reader, this.count + (flags & FROM_START ? 1 : 0));
      this.sharesMask = !!(flags & SHARED_MASK);
      if (reader.offset < data.length) {
        this.arrange(readPredictions(reader, header, this.count), flags >> UPDATE_SHIFT);
      }
    }
    const rows = tabulate(this.count, (frame) =>
      tabulate(this.count, (subband): number => (subband === frame ? IMPULSE : 0)),
    );
    for (const [target, source, sixteenths] of [...this.steps].reverse()) {
      rows[target] = rows[target].map(
        (own, at) => own + ((8 - rows[source][at] * sixteenths) >> 4),
      );
    }
    this.responses = rows;
  }

  /** Span by span: the predictions, and then what goes back into their sources. */
  private arrange(predictions: Step[], update: number): void {
    for (let span = 1; span < this.count; span *= 2) {
      const own = predictions.filter(([target]) => (target & -target) === span);
      this.steps.push(...own);
      for (const [target, source, taken, [nodes, ...mesh]] of own) {
        const given = floor((-taken * update) / (2 * FULL_UPDATE));
        if (given) this.steps.push([source, target, given, [nodes.map((node) => -node), ...mesh]]);
      }
    }
  }

  /** The frames that a sweep names. */
  chosen(bits: number): number[] {
    return tabulate(this.count, (frame) => frame).filter((frame) => !bits || (bits >> frame) & 1);
  }

  /** Returns a bit for each of these frames, or 0 for all, as a sweep names them. */
  bitsOf(frames: number[]): number {
    return frames.length < this.count ? frames.reduce((sum, frame) => sum + 2 ** frame, 0) : 0;
  }

  /** The subbands that some frames draw on, and the passes by which each outweighs a lone frame. */
  gains(frames: number[]): [subband: number, gain: number][] {
    return this.chosen(0).flatMap((subband) => {
      const energy = frames.reduce((sum, frame) => sum + this.responses[frame][subband] ** 2, 0);
      const length = (3n * BigInt(energy) ** 2n).toString(2).length;
      return energy ? [[subband, length - UNIT_BITS]] : [];
    });
  }

  /** The stages by which the weightiest subband runs ahead of a still. */
  get temporalGain(): number {
    return max(...this.gains(this.chosen(0)).map(([, gain]) => gain));
  }
}
