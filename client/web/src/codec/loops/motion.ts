/** Motion as a mesh of shifts in eighths of a pixel, and pictures seen through it. */

import { check, type Reader } from "../bytes";
import type { Header } from "../header";
import { ceil, clamp, floor, max, min, tabulate } from "../numbers";
import { RangeDecoder } from "../range-decoder";
import { grown, heightOf, indexIn, type Rect, widthOf } from "../rect";
import { decodeGrid } from "./grids";
import { limited, nearestPart, type Patch } from "./windows";

/** Motion vectors, in the order of row, column and axis. Nodes lie `2 ** spacing` pixels apart. */
export type Field = [nodes: Int32Array, columns: number, spacing: number];

const MOST_NODES = 33 * 33;
const PHASES = 32;

/** Keys's cubic with a = -3/4, in 128ths. */
const TAPS = Int32Array.from(
  tabulate(PHASES, (phase) => {
    const taps = [phase + PHASES, phase, PHASES - phase, 2 * PHASES - phase].map((far) => {
      const inner = 5 * far ** 3 - 9 * PHASES * far ** 2 + 4 * PHASES ** 3;
      const outer = -3 * (far - PHASES) * (far - 2 * PHASES) ** 2;
      return ((far <= PHASES ? inner : outer) + 512) >> 10;
    });
    taps[1] = 128 - taps[0] - taps[2] - taps[3];
    return taps;
  }).flat(),
);

/** Returns a decoder for the rest of the data, and a way to take fields from it. */
export function readMesh(reader: Reader, { width, height }: Header) {
  const spacing = reader.varint(20);
  const [rows, columns] = [height, width].map((side) => ((side - 1) >> spacing) + 2);
  check(spacing > 1 && rows * columns <= MOST_NODES);
  const coder = new RangeDecoder(reader.take());
  const nextField = (counts?: Int32Array): Field => [
    decodeGrid(coder, rows, columns, 2, counts),
    columns,
    spacing,
  ];
  return [coder, nextField] as const;
}

/** Returns a rectangle that holds every place to which `area`, in a level's samples, is moved. */
export function carried([nodes, columns, spacing]: Field, area: Rect, level: number): Rect {
  const [left, top] = area.map((edge) => (edge << level) >> spacing);
  const [, , right, bottom] = area.map((edge) => (((edge - 1) << level) >> spacing) + 1);
  const ends = [Infinity, Infinity, -Infinity, -Infinity];
  for (let row = top; row <= bottom; row++) {
    for (let at = 2 * (row * columns + left); at < 2 * (row * columns + right + 1); at++) {
      ends[at & 1] = min(ends[at & 1], nodes[at]);
      ends[2 + (at & 1)] = max(ends[2 + (at & 1)], nodes[at]);
    }
  }
  return area.map(
    (edge, side) => edge + (side < 2 ? floor : ceil)(ends[side] / (8 << level)),
  ) as Rect;
}

/** The samples that it takes to see `area` through a field. */
export const readFor = (field: Field, area: Rect, level: number, bounds: Rect) =>
  nearestPart(grown(carried(field, area, level), 2), bounds);

/** The value at a place in 32nds of a sample. Edge values repeat. */
function between(plane: Int32Array, width: number, height: number, x: number, y: number): number {
  const left = (x >> 5) - 1;
  const top = (y >> 5) - 1;
  const across = 4 * (x & 31);
  const down = 4 * (y & 31);
  const first = TAPS[across];
  const second = TAPS[across + 1];
  const third = TAPS[across + 2];
  const fourth = TAPS[across + 3];
  let total = 64;
  if (left >= 0 && top >= 0 && left + 3 < width && top + 3 < height) {
    for (let tap = 0, at = top * width + left; tap < 4; tap++, at += width) {
      const near = Math.imul(plane[at], first) + Math.imul(plane[at + 1], second);
      const far = Math.imul(plane[at + 2], third) + Math.imul(plane[at + 3], fourth);
      total = (total + Math.imul((near + far + 64) >> 7, TAPS[down + tap])) | 0;
    }
    return total >> 7;
  }
  for (let tap = 0; tap < 4; tap++) {
    const row = clamp(top + tap, 0, height - 1) * width;
    let sum = 64;
    for (let step = 0; step < 4; step++) {
      sum += plane[row + clamp(left + step, 0, width - 1)] * TAPS[across + step];
    }
    total += (sum >> 7) * TAPS[down + tap];
  }
  return total >> 7;
}

/** To `area` of `target`, add so many sixteenths of `source` as seen through a field. */
export function addMoved(
  [targets, own]: Patch,
  area: Rect,
  [sources, other]: Patch,
  [nodes, columns, spacing]: Field,
  level: number,
  sixteenths: number,
): void {
  const [left, top, right, bottom] = area;
  const [width, height] = [widthOf(other), heightOf(other)];
  const scale = 10 + level;
  const half = 1 << (scale - 1);
  const shifts = new Int32Array(2 * columns);
  for (let y = top; y < bottom; y++) {
    const down = ((y << (level + 6)) >> spacing) & 63;
    const upper = 2 * columns * ((y << level) >> spacing);
    for (let at = 0; at < shifts.length; at++) {
      shifts[at] = nodes[upper + at] * (64 - down) + nodes[upper + 2 * columns + at] * down;
    }
    for (let channel = 0; channel < targets.length; channel++) {
      const into = targets[channel];
      const plane = sources[channel];
      for (let x = left, at = indexIn(own, left, y); x < right; x++, at++) {
        const node = 2 * ((x << level) >> spacing);
        const across = ((x << (level + 6)) >> spacing) & 63;
        const dx = (shifts[node] * (64 - across) + shifts[node + 2] * across + half) >> scale;
        const dy = (shifts[node + 1] * (64 - across) + shifts[node + 3] * across + half) >> scale;
        const value = between(
          plane,
          width,
          height,
          32 * (x - other[0]) + dx,
          32 * (y - other[1]) + dy,
        );
        into[at] = limited(into[at] + ((value * sixteenths + 8) >> 4));
      }
    }
  }
}
