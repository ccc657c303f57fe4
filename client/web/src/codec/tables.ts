/** The models' fixed-point functions. */

import { abs, clamp, round, tabulate } from "./numbers";

export const table = (length: number, entry: (index: number) => number) =>
  Int32Array.from(tabulate(length, (index) => round(entry(index))));

const LOGISTIC = table(770, (index) => 2 ** 30 / (1 + 2 ** ((384 - index) / 16)));
/** From -1023 to 1023, as a table is quicker than asking for a sign. */
const COMPANDED = table(2047, (index) => 128 * Math.log2(1 + abs(index - 1023) / 8)).map(
  (size, index) => (index < 1023 ? -size : size),
);

/** Returns a chance out of 2^30. */
export function logistic(logit: number): number {
  const place = (clamp(logit, -6144, 6144) + 6144) | 0;
  const below = LOGISTIC[place >> 4];
  return below + (((LOGISTIC[(place >> 4) + 1] - below) * (place & 15)) >> 4);
}

/** The result has the sign of `value`. Any fraction is dropped first. */
export const compand = (value: number) => COMPANDED[(clamp(value, -1023, 1023) | 0) + 1023];
