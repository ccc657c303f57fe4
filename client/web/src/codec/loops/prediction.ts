/**
 * A group's subband 0 as the group before predicts it, from just what was said to be held of that.
 * Each level's details are moved from the next finer level, since details do not shift as a picture does.
 */

import { type Bytes, Reader } from "../bytes";
import { CELL, type Header } from "../header";
import { floor, max } from "../numbers";
import { divided, grown, heightOf, indexIn, overlap, type Rect, widthOf } from "../rect";
import { lift } from "../synthesis";
import { addMoved, readFor, readMesh } from "./motion";
import { blankPatch, cropped, limited, type Patch } from "./windows";

/** What is predicted: a region, less so many of the finest levels. */
export type Scope = [region: Rect, reduce: number];
/** The last frame of the group before. */
export type Earlier = (level: number, area: Rect) => Int32Array[];

const MARGIN = 4;
const GAINS = [852380, 644966].map((gain) => gain / 2 ** 20);
const LIFTS = [-1663182, -55554, 925799, 465051].map((weight) => weight / 2 ** 20);

/** The forward CDF 9/7, with the arguments of `lift`. */
function split(data: Int32Array, length: number, stride: number, lines: number, gap: number): void {
  if (length < 2) return;
  LIFTS.forEach((weight, step) => {
    for (let place = 1 - (step & 1); place < length; place += 2) {
      const before = place ? -stride : stride;
      const after = place < length - 1 ? stride : -stride;
      for (let line = 0, at = place * stride; line < lines; line++, at += gap) {
        data[at] += floor((data[at + before] + data[at + after]) * weight + 0.5);
      }
    }
  });
  for (let place = 0; place < length; place++) {
    for (let line = 0, at = place * stride; line < lines; line++, at += gap) {
      data[at] = floor(data[at] * GAINS[place & 1] + 0.5);
    }
  }
}

function analyse([channels, area]: Patch): void {
  for (const plane of channels) {
    split(plane, widthOf(area), 1, heightOf(area), widthOf(area));
    split(plane, heightOf(area), widthOf(area), widthOf(area), 1);
  }
}

/** Visit a patch's low-pass places: `at` in it, and `low` in a subband of half its size. */
function eachLowPass(
  [channels, area]: Patch,
  visit: (channel: number, at: number, low: number) => void,
) {
  const width = widthOf(area);
  channels.forEach((plane, channel) => {
    for (let row = 0, low = 0; row < plane.length; row += 2 * width) {
      for (let at = row; at < row + width; at += 2) visit(channel, at, low++);
    }
  });
}

function lowPassOf(patch: Patch): Patch {
  const half = blankPatch(patch[0].length, divided(patch[1], 2));
  analyse(patch);
  eachLowPass(patch, (channel, at, low) => {
    half[0][channel][low] = patch[0][channel][at];
  });
  return half;
}

const aligned = (area: Rect, side: number) => divided(divided(area, side), 1 / side);

export class Predictor {
  /** By the level of the low-pass subband that has them, and with zeros for the next such subband. */
  private readonly details: Patch[] = [];

  /** `prediction` has a gain in 32nds for each level, and then the motion. */
  constructor(
    private readonly header: Header,
    prediction: Bytes,
    [region, reduce]: Scope,
    earlier: Earlier,
  ) {
    const { bounds, channels, coarsest } = header;
    const reader = new Reader(prediction);
    const gains = reader.take(coarsest + 1 - reduce);
    const field = readMesh(reader, header)[1]();
    for (let level = reduce; level <= coarsest; level++) {
      const reached = grown(divided(region, 1 << level), MARGIN);
      const area = overlap(aligned(reached, 2 * CELL), bounds[level]);
      const outer = overlap(grown(area, MARGIN), bounds[level]);
      const from = max(level - 1, reduce);
      const window =
        from < level ? overlap(grown(divided(outer, 0.5), MARGIN), bounds[from]) : outer;
      const read = readFor(field, window, from, bounds[from]);
      let patch = blankPatch(channels, window);
      addMoved(patch, window, [earlier(from, read), read], field, from, 16);
      if (from < level) patch = [cropped(lowPassOf(patch), outer), outer];
      if (level < coarsest) {
        analyse(patch);
        eachLowPass(patch, (channel, at) => {
          patch[0][channel][at] = 0;
        });
      }
      const scaled = (value: number) => limited(floor((value * gains[level - reduce]) / 32 + 0.5));
      this.details[level] = [cropped(patch, area).map((plane) => plane.map(scaled)), area];
    }
  }

  planesOf(level: number, window: Rect): Int32Array[] {
    const { bounds, channels, coarsest } = this.header;
    const outer = overlap(aligned(grown(window, MARGIN), 2), bounds[level]);
    const patch = blankPatch(channels, outer);
    const [planes] = patch;
    const [own = [], area = outer] = this.details[level] ?? [];
    const [left, top, right, bottom] = overlap(area, outer);
    own.forEach((plane, channel) => {
      for (let y = top; y < bottom && left < right; y++) {
        const row = plane.subarray(indexIn(area, left, y), indexIn(area, right, y));
        planes[channel].set(row, indexIn(outer, left, y));
      }
    });
    if (level < coarsest) {
      const coarser = this.planesOf(level + 1, divided(outer, 2));
      eachLowPass(patch, (channel, at, low) => {
        planes[channel][at] = coarser[channel][low];
      });
      for (const plane of planes) {
        lift(plane, heightOf(outer), widthOf(outer), widthOf(outer), 1);
        lift(plane, widthOf(outer), 1, heightOf(outer), widthOf(outer));
      }
    }
    return cropped(patch, window).map((plane) => plane.map(limited));
  }
}
