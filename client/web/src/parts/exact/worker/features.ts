/** The inputs of the sample network, numbered as in the specification. */

import type { Patch } from "../../../codec/exact-layer";
import { UNKNOWN } from "../../../codec/intervals";
import { inputs } from "../../../codec/network";
import { abs, clamp, floor, max } from "../../../codec/numbers";
import { compand } from "../../../codec/tables";

const ROWS = [0, -1, -1, -1, 0, -2, -1, -1, -2, -2, -2, -2, 0, -3, 0, 1, 0, 1, 1, 1, 0, 2];
const COLUMNS = [-1, 0, -1, 1, -2, 0, -2, 2, -1, 1, -2, 2, -3, 0, 1, 0, 1, 0, 1, -1, 2, 0];
const NEIGHBOURS = 16;
/** Pairs of neighbours. */
const GAPS = Uint8Array.of(0, 2, 1, 2, 1, 3, 0, 4, 1, 5);
/** The first so many neighbours serve a guide's fit; the first few, and their opposites, as inputs. */
const FITTED = 12;
const MIRRORED = 6;
const LIMIT = 2048;

export const offsetsFor = (stride: number) =>
  Int32Array.from(ROWS, (rows, index) => rows * stride + COLUMNS[index]);

/** Rounds a number within the limit. Cutting off a fraction is quicker than `floor`. */
const rounded = (value: number) => ((value + (LIMIT + 0.5)) | 0) - LIMIT;

const relative = (value: number, unit: number) => rounded(clamp(value * unit, -LIMIT, LIMIT));

const near = (value: number, reach: number, unit: number) =>
  rounded(clamp(value, -reach, reach) * unit);

const around = new Int32Array(NEIGHBOURS);

/** Returns the scale of the errors nearby. */
export function describeSample(patch: Patch, at: number, width: number, highest: number): number {
  const { guess, errors, tolerances, offsets, steps } = patch;
  let total = 128;
  let weights = 1;
  for (let index = 0; index < NEIGHBOURS; index++) {
    const weight = index < 2 ? 4 : index < 6 ? 2 : 1;
    const place = at + offsets[index];
    around[index] = errors[place];
    total = (total + weight * abs(around[index])) | 0;
    if (tolerances[place] !== UNKNOWN) weights += weight;
  }
  const scale = ((total / weights) | 0) + 16 * width;
  const unit = floor(2 ** 32 / scale) / 2 ** 24;
  const coarseUnit = unit / 16;
  const reach = 8 * scale;
  const here = guess[at];
  for (let index = 0; index < NEIGHBOURS; index++) {
    inputs[index] = near(around[index], reach, unit);
  }
  let curves = 0;
  for (let index = 0; index < 6; index++) {
    const offset = offsets[NEIGHBOURS + index];
    const curve = (guess[at - offset] + guess[at + offset] - 2 * here) >> 2;
    inputs[16 + index] = near(curve, reach, unit);
    if (index < 4) {
      curves += abs(curve);
      inputs[26 + index] = compand(abs(inputs[index]) >> 4);
    }
  }
  for (let axis = 0; axis < 2; axis++) {
    const before = at + offsets[axis];
    const tilt = compand(((guess[at - offsets[axis]] - guess[before]) >> 2) * coarseUnit);
    inputs[22 + axis] = near(guess[before] + errors[before] - here, reach, unit);
    inputs[24 + axis] = tilt;
    inputs[30 + axis] = abs(tilt);
    inputs[41 + axis] = tolerances[before] === UNKNOWN ? 256 : 0;
    inputs[44 + axis] =
      max(0, 512 - (relative(axis ? 128 * highest - here : here, unit) >> 1)) >> 1;
  }
  inputs[32] = compand((curves >> 1) * coarseUnit);
  for (let index = 0; index < 5; index++) {
    const first = at + offsets[GAPS[2 * index]];
    const second = at + offsets[GAPS[2 * index + 1]];
    const gap = abs(guess[first] + errors[first] - guess[second] - errors[second]);
    inputs[33 + index] = gap && 128 + compand(gap * coarseUnit);
  }
  inputs[38] = compand(scale >> 3);
  inputs[39] = compand((width - 1) * 128 * coarseUnit);
  inputs[40] = tolerances[at] === UNKNOWN ? 0 : 256;
  inputs[43] = tolerances[at + offsets[3]] === UNKNOWN ? 256 : 0;
  inputs[46] = compand((steps[clamp(here >> 7, 0, steps.length - 1)] >> 2) * coarseUnit);
  inputs[47] = 256 * patch.guides.length;
  if (patch.guides.length) describeGuides(patch, at, unit);
  return scale;
}

const ours = new Int32Array(FITTED);

function describeGuides({ offsets, guides }: Patch, at: number, unit: number): void {
  for (let index = 0; index < FITTED; index++) {
    ours[index] = relative(around[index], unit);
  }
  if (guides.length < 2) inputs.fill(0, 64);
  for (let which = 0, first = 48; which < guides.length; which++, first += 16) {
    const theirs = guides[which].errors;
    const here = relative(theirs[at], unit);
    let sum = abs(here);
    let product = 0;
    let energy = 16384;
    let misfit = 0;
    for (let index = 0; index < FITTED; index++) {
      const other = relative(theirs[at + offsets[index]], unit);
      product += ours[index] * other;
      energy += other * other;
      misfit += abs(ours[index] - other);
      if (index < MIRRORED) {
        const opposite = relative(theirs[at - offsets[index]], unit);
        inputs[first + index] = other;
        inputs[first + 7 + index] = opposite;
        sum += abs(other) + abs(opposite);
      }
    }
    inputs[first + 6] = here;
    inputs[first + 13] = clamp(floor((here * product) / energy), -LIMIT, LIMIT);
    inputs[first + 14] = compand(sum >> 7);
    inputs[first + 15] = compand(misfit >> 5);
  }
}
