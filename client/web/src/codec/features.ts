/** The inputs of the networks that code coefficients, numbered as in the specification. */

import { CELL } from "./header";
import { inputs } from "./network";
import { CLEANUP, EMPTY, type Node } from "./nodes";
import { abs, clamp, floor, max, min, tabulate } from "./numbers";
import type { Surroundings } from "./surroundings";
import { base, GUIDES, inWindow, SIDE, signs, sizes, slopes, WINDOW } from "./surroundings";
import { compand } from "./tables";

const TAP_COUNT = 19;
const ACROSS = [0, 0, 0, -1, 1, -1, -1, 1, 1, 0, 0, -2, 2];
const ALONG = [0, -1, 1, 0, 0, -1, 1, -1, 1, -2, 2, 0, 0];
const RIPPLE_WEIGHTS = Int32Array.of(-1, 3, -3, 1);
/** Inputs 36 to 43 are the magnitudes of these, except for 40 and 41. */
const SIGNED_TWINS = Int32Array.of(70, 71, 73, 77, 0, 0, 74, 75);
const differences = new Float64Array(5);

const acrossStride = (subband: number) => (subband === 1 ? 1 : SIDE);
const alongStride = (subband: number) => (subband === 1 ? SIDE : 1);
const otherWindow = (subband: number, which: number) =>
  (which < subband ? which : which + 1) * WINDOW;

const TAPS = Int32Array.from(
  tabulate(3, (subband) => {
    const [across, along] = [acrossStride(subband), alongStride(subband)];
    const [first, second] = [otherWindow(subband, 0), otherWindow(subband, 1)];
    return [
      ...ACROSS.map((steps, tap) => subband * WINDOW + steps * across + ALONG[tap] * along),
      ...(subband < 2
        ? [first, first + along, first - across, first - across + along, second, second - across]
        : [first, first + across, second, second + along, first + along, second + across]),
    ];
  }).flat(),
);

/** `D1`, `D2` and `D3`: differences of the low-pass subband in the direction of `stride`. */
const slope = (at: number, stride: number) => base[at + stride] - base[at];
const bend = (at: number, stride: number) =>
  base[at - stride] - base[at] - base[at + stride] + base[at + 2 * stride];
const jerk = (at: number, stride: number) =>
  base[at + 2 * stride] - base[at - stride] - 3 * (base[at + stride] - base[at]);

function sumAround(at: number): number {
  let sum = 0;
  for (let row = at - SIDE; row <= at + SIDE; row += SIDE) {
    sum += sizes[row - 1] + sizes[row] + sizes[row + 1];
  }
  return sum;
}

function summarise(window: number): [sum: number, largest: number] {
  let sum = 0;
  let largest = 0;
  for (let at = window; at < window + WINDOW; at++) {
    sum += sizes[at];
    largest = max(largest, sizes[at]);
  }
  return [sum, largest];
}

function parentMagnitude({ parentNode, address }: Surroundings, index: number): number {
  const corner = (index & 192) + (address[3] & 1) * 32 + (address[2] & 1) * 4;
  return abs(parentNode.known[corner + ((index >> 4) & 3) * CELL + ((index & 7) >> 1)]);
}

/** Inputs 0 to 9, which hold for all of a cell. */
export function describeCell(near: Surroundings, subband: number): void {
  const level = near.address[1];
  const pass = near.passes & 3;
  const ahead = (node: Node) =>
    node === EMPTY ? 0 : 32 * clamp(node.passes - near.passes, -12, 12);
  near.consultGuides(subband);
  let parents = 0;
  for (let at = 0; at < 16; at++) {
    parents += compand(
      parentMagnitude(near, subband * 64 + (at >> 2) * 16 + (at & 3) * 2) * near.unit,
    );
  }
  inputs[0] = subband === 2 ? 256 : 0;
  inputs[1] = level === 1 ? 256 : 0;
  inputs[2] = level > near.tree.header.coarsest ? 512 : 64 * min(level - 1, 4);
  inputs[3] = near.guides ? 256 : 0;
  inputs[4] = pass === CLEANUP ? 256 : 0;
  inputs[5] = 64 * pass;
  inputs[6] = ahead(near.parentNode);
  inputs[7] = ahead(near.childNodes[0]);
  inputs[8] = parents >> 4;
  inputs[9] = summarise(subband * WINDOW)[0] >> 7;
}

/** Fills in the rest of the significance network's inputs. */
export function describeWaiting(near: Surroundings, subband: number, members: number): void {
  const { unit } = near;
  const across = acrossStride(subband);
  const along = alongStride(subband);
  const border = (out: number, beside: number) => {
    let sum = 0;
    for (let step = 0, at = subband * WINDOW + inWindow(0); step < CELL; step++, at += beside) {
      sum += abs(signs[at - out]) + abs(signs[at + CELL * out]);
    }
    return sum >> 2;
  };
  let [jerks, topJerk, tilts, topTilt, twists, topParent] = [0, 0, 0, 0, 0, 0];
  for (let index = 0; index < 64; index++) {
    const at = inWindow(index);
    jerks += abs(jerk(at, along));
    topJerk = max(topJerk, abs(jerk(at, along)));
    tilts += abs(slope(at, along));
    topTilt = max(topTilt, abs(slope(at, along)));
    twists += abs(slope(at + across, along) - slope(at, along));
    topParent = max(topParent, parentMagnitude(near, subband * 64 + index));
  }
  inputs[10] = 4 * members;
  inputs[11] = border(along, across);
  inputs[12] = border(across, along);
  inputs[13] = summarise(subband * WINDOW)[1];
  inputs[14] = compand((jerks * unit) / 32);
  inputs[15] = compand((topJerk * unit) / 2);
  inputs[16] = compand((tilts * unit) / 32);
  inputs[17] = compand((topTilt * unit) / 2);
  inputs[18] = compand((twists * unit) / 16);
  inputs[19] = compand(topParent * unit);
  for (let other = 0; other < 4; other++) {
    const window = other < 2 ? otherWindow(subband, other) : GUIDES + (other - 2) * WINDOW;
    const [sum, largest] = other < 2 + near.guides ? summarise(window) : [0, 0];
    inputs[20 + 2 * other] = sum >> 6;
    inputs[21 + 2 * other] = largest;
  }
}

/** Inputs 10 to 79. `waiting` counts the members left in a cell that waits, and is otherwise 0. */
export function describeCoefficient(near: Surroundings, index: number, waiting: number): void {
  const { unit } = near;
  const subband = index >> 6;
  const across = acrossStride(subband);
  const along = alongStride(subband);
  const at = inWindow(index);
  inputs[10] = waiting && compand(1024 / waiting);
  for (let tap = 0; tap < TAP_COUNT; tap++) {
    const place = at + TAPS[subband * TAP_COUNT + tap];
    inputs[11 + tap] = sizes[place];
    inputs[50 + tap] = signs[place];
  }
  const own = subband * WINDOW + at;
  for (let which = 0; which < 2; which++) {
    const one = which ? along : across;
    const two = 2 * (which ? across : along);
    const before = sizes[own - one - two] + sizes[own - one + two];
    inputs[30 + which] = (before + sizes[own + one - two] + sizes[own + one + two]) >> 2;
    inputs[32 + which] = sumAround(otherWindow(subband, which) + at) >> 3;
    const guide = GUIDES + which * WINDOW + at;
    const guided = which < near.guides;
    const predicted = guided ? (signs[guide] * slopes[which]) >> 8 : 0;
    inputs[44 + 3 * which] = guided ? sizes[guide] : 0;
    inputs[45 + 3 * which] = guided ? sumAround(guide) >> 3 : 0;
    inputs[46 + 3 * which] = abs(predicted);
    inputs[78 + which] = predicted;
  }
  const half = unit / 2;
  const { known } = near.childNodes[((index >> 4) & 2) + ((index >> 2) & 1)];
  const child = (index & 192) + (index & 27) * 2;
  const upper = abs(known[child]) + abs(known[child + 1]);
  inputs[34] = compand(parentMagnitude(near, index) * unit);
  inputs[35] = compand((upper + abs(known[child + CELL]) + abs(known[child + CELL + 1])) * half);
  describeBase(at, across, along, half);
}

function describeBase(at: number, across: number, along: number, unit: number): void {
  let ripple = 0;
  for (let step = 0; step < 4; step++) {
    const value = jerk(at + (step - 1) * across, along);
    ripple += RIPPLE_WEIGHTS[step] * value;
    inputs[69 + step] = compand(value * unit);
  }
  const tilt = slope(at, along);
  const twist = slope(at + across, along) - tilt;
  differences[0] = tilt;
  differences[1] = twist;
  differences[2] = floor(ripple / 4);
  differences[3] = slope(at - across, along) - tilt + twist;
  differences[4] = bend(at, along);
  for (let which = 0; which < 5; which++) {
    inputs[73 + which] = compand(differences[which] * unit);
  }
  for (let which = 0; which < 8; which++) inputs[36 + which] = abs(inputs[SIGNED_TWINS[which]]);
  inputs[40] = compand(abs(slope(at, across)) * unit);
  inputs[41] = compand(abs(bend(at, across)) * unit);
}
