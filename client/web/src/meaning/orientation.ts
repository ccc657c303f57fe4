/** Turning a picture so that north is up and east is right, as docs/reference/meaning.md specifies. */

import { type Bytes, Reader } from "../codec/bytes";
import { readStart } from "./fields";
import { readGrid } from "./grid";

/** A step along a row, then one down a column, each as it goes right and down on the screen. */
export type Orientation = [a: number, b: number, c: number, d: number];

export const UPRIGHT: Orientation = [1, 0, 0, 1];

/** Systems whose coordinates grow westward and southward, as southern Africa's do. */
const SOUTH_ORIENTED = /axis=wsu|South.Orientated|^(204[6-9]|205[0-5]|222[7-9]\d|293[78]\d)$/;

export function orientationOf(meaning: Bytes): Orientation {
  const reader = new Reader(meaning);
  const grid = readGrid(reader, readStart(reader).flags);
  if (!grid) return UPRIGHT;
  const [a, b, , d, e] = grid.transform;
  // The pixels' own numbers are no map.
  if (grid.system === "unknown" && `${[a, b, d, e]}` === `${UPRIGHT}`) return UPRIGHT;
  const sign = (step: number) => Math.sign(SOUTH_ORIENTED.test(grid.name) ? -step : step);
  return Math.abs(b * d) > Math.abs(a * e) ? [0, -sign(d), sign(b), 0] : [sign(a), 0, 0, -sign(e)];
}
