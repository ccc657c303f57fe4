/** From coefficients back to low-pass subbands and to samples, a window at a time. */

import { CELL, FRACTION_BITS, type Header } from "./header";
import type { Address } from "./nodes";
import { clamp, floor, max, min, tabulate } from "./numbers";
import { areaOf, divided, grown, heightOf, overlap, places, type Rect, widthOf } from "./rect";

/** Gives a node's coefficients. */
export type CoefficientSource = (...address: Address) => number[];

const MARGIN = 4;
const GAINS = [1289931, 1704760].map((gain) => gain / 2 ** 20);
const LIFTS = [465051, 925799, -55554, -1663182].map((lift) => lift / 2 ** 20);
const UNMIX = [
  [80265, 46341],
  [0, -92682],
  [-80265, 46341],
];

/** Inverse CDF 9/7 of `lines` lines, `gap` apart, each of `length` places `stride` apart. */
export function lift(
  data: Int32Array,
  length: number,
  stride: number,
  lines: number,
  gap: number,
): void {
  if (length < 2) return;
  for (let place = 0; place < length; place++) {
    const gain = GAINS[place & 1];
    for (let line = 0, at = place * stride; line < lines; line++, at += gap) {
      data[at] = floor(data[at] * gain + 0.5);
    }
  }
  for (let step = 0; step < 4; step++) {
    const weight = LIFTS[step];
    for (let place = step & 1; place < length; place += 2) {
      const before = place ? -stride : stride;
      const after = place < length - 1 ? stride : -stride;
      for (let line = 0, at = place * stride; line < lines; line++, at += gap) {
        data[at] -= floor((data[at + before] + data[at + after]) * weight + 0.5);
      }
    }
  }
}

function unlift(data: Int32Array, width: number, height: number): void {
  lift(data, height, width, width, 1);
  lift(data, width, 1, height, width);
}

/** A window of `LL[level]`. Edge values repeat past the subband. */
export function lowPass(
  header: Header,
  source: CoefficientSource,
  channel: number,
  level: number,
  area: Rect,
): Int32Array {
  let window = overlap(grown(area, MARGIN), header.bounds[level]);
  let data: Int32Array;
  if (level === header.coarsest) {
    window = [0, 0, CELL, CELL];
    data = Int32Array.from(source(channel, level + 1, 0, 0));
  } else {
    window[0] &= ~1;
    window[1] &= ~1;
    data = interleaved(header, source, channel, level + 1, window);
    (header.extras.synthesise ?? unlift)(data, widthOf(window), heightOf(window));
  }
  const [, , width, height] = header.bounds[level];
  const [left, top, right, bottom] = area;
  const cropped = new Int32Array(areaOf(area));
  for (let y = top, at = 0; y < bottom; y++) {
    const row = (clamp(y, 0, height - 1) - window[1]) * widthOf(window) - window[0];
    for (let x = left; x < right; x++) cropped[at++] = data[row + clamp(x, 0, width - 1)];
  }
  return cropped;
}

function interleaved(
  header: Header,
  source: CoefficientSource,
  channel: number,
  level: number,
  window: Rect,
): Int32Array {
  const half = divided(window, 2);
  const [left, top, right, bottom] = half;
  const low = lowPass(header, source, channel, level, half);
  const width = widthOf(window);
  const data = new Int32Array(areaOf(window));
  for (const [nodeX, nodeY] of places(divided(half, CELL))) {
    const subbands = source(channel, level, nodeX, nodeY);
    const after = min(right, (nodeX + 1) * CELL);
    for (let y = max(top, nodeY * CELL); y < min(bottom, (nodeY + 1) * CELL); y++) {
      for (let x = max(left, nodeX * CELL); x < after; x++) {
        const at = 2 * ((y - top) * width + x - left);
        const place = (y & 7) * CELL + (x & 7);
        data[at] = low[(y - top) * (right - left) + x - left];
        // Below an odd last row is past the array's end, where writes are lost.
        data[at + width] = subbands[64 + place];
        if (2 * x + 1 < window[2]) {
          data[at + 1] = subbands[place];
          data[at + width + 1] = subbands[128 + place];
        }
      }
    }
  }
  return data;
}

/** A picture. If it is a frame of a group, `rebuild` gives its channels as the transform sees them. */
export interface Pictured {
  readonly header: Header;
  rebuild?(level: number, area: Rect): Int32Array[];
}

/** Each channel of a window, as samples less `low` with 7 bits of fraction. */
export function reconstruct(
  picture: Pictured,
  source: CoefficientSource,
  level: number,
  area: Rect,
) {
  const { header } = picture;
  const subbands =
    picture.rebuild?.(level, area) ??
    tabulate(header.channels, (each) => lowPass(header, source, each, level, area));
  const centre = ((header.high - header.low + 1) >> 1) << FRACTION_BITS;
  const [luma, first, second] = subbands;
  return subbands.map((subband, channel) => {
    const mix = second && UNMIX[channel];
    const samples = new Int32Array(subband.length);
    for (let at = 0; at < subband.length; at++) {
      const value = mix
        ? luma[at] + floor((mix[0] * first[at] + mix[1] * second[at]) / 65536 + 0.5)
        : subband[at];
      samples[at] = clamp(value + centre, -(1 << 24), 1 << 24);
    }
    return samples;
  });
}
