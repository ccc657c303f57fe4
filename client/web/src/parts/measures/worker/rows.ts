/** Rows of the exact layer in which samples may be missing, or have keys. */

import { crcOfNumber } from "../../../codec/bytes";
import { type DecodedPicture, keyOf } from "../../../codec/decoded";
import type { ValueMap } from "../../../codec/extensions";
import type { Extensions } from "../../../codec/header";
import { intervalWidth, sampleRow, UNKNOWN } from "../../../codec/intervals";
import { floor } from "../../../codec/numbers";
import { widthOf } from "../../../codec/rect";
import { decodeNumber } from "../../../codec/samples";
import { TILE } from "../../../codec/sweeps";

/** Returns the keys from a sample to the edge of its tile. */
export function keyRow(
  held: DecodedPicture,
  channel: number,
  x: number,
  y: number,
): BigUint64Array {
  const tiles = held.keyTiles;
  const key = keyOf(channel, 0, x >> 7, y >> 7);
  const tile = tiles.get(key) ?? new BigUint64Array(TILE * TILE);
  const row = (y % TILE) * TILE;
  tiles.set(key, tile);
  return tile.subarray(row + (x % TILE), row + TILE);
}

export const rowsFor =
  (sampleSize: number, { keyFrom }: ValueMap): Extensions["rowsOf"] =>
  (held, patch, channel, area, decodeSample) => {
    const { pyramid } = held.header.extras;
    if (!pyramid && !keyFrom) return;
    const { tolerances, errors } = patch;
    const { fixed = [0], odd = -1 } = pyramid ?? {};
    const indices = pyramid?.indicesOf(held, 0, area) ?? new Uint8Array(errors.length);
    const isFixed = (at: number) => (fixed[indices[at]] >> channel) & 1;
    const before = tolerances.slice();
    const stride = widthOf(area);
    // The model sees a missing sample as one of which nothing is known.
    for (let at = 0; at < errors.length; at++) {
      if (isFixed(at)) [tolerances[at], errors[at]] = [UNKNOWN, 0];
    }

    return (sweep, _, start, row, input) => {
      const [left, y] = [area[0] + (start % stride), area[1] + floor(start / stride)];
      const tolerance = sweep.coarseness;
      const keyed = !tolerance && keyFrom;
      const keys = keyFrom || odd >= 0 ? keyRow(held, channel, left, y) : undefined;
      const old = keys?.slice();
      held.undo.push(() => old && keys?.set(old));
      const tally = [0, 0, 0, 0, 0, 0];
      const keyBeside = (at: number, x: number, y: number, code: number) =>
        !tolerances[at] && sampleRow(held, channel, x, y)[0] === code
          ? keyRow(held, channel, x, y)[0]
          : undefined;
      let { rowsCheck } = input;
      let coded = false;
      for (let x = 0, at = start; x < row.length; x++, at++) {
        if (before[at] > tolerance) {
          coded = true;
          if (!isFixed(at)) {
            row[x] = decodeSample(sweep, patch, at, row[x], input.coder);
            if (keys && keyed) {
              const west = keyBeside(at - 1, left + x - 1, y, row[x]);
              const north = keyBeside(at - stride, left + x, y - 1, row[x]);
              keys[x] = keyed(input.coder, row[x], [west, north], tally);
            }
          } else if (keys && indices[at] === odd && before[at] === UNKNOWN) {
            keys[x] = decodeNumber(input.coder, (1n << BigInt(8 * sampleSize)) - 1n);
          }
        }
        const interval = isFixed(at) ? indices[at] : floor(row[x] / intervalWidth(tolerance));
        rowsCheck = crcOfNumber(interval, 2, rowsCheck);
      }
      const halves = keys && new Int32Array(keys.buffer, keys.byteOffset, 2 * row.length);
      halves?.forEach((half, place) => {
        const at = start + (place >> 1);
        rowsCheck = crcOfNumber(
          (isFixed(at) ? indices[at] === odd : keyed) ? half : 0,
          4,
          rowsCheck,
        );
      });
      if (coded) input.rowsCheck = rowsCheck;
    };
  };
