/** What the exact layer has told of each sample. */

import { type DecodedPicture, keyOf, type Tree } from "./decoded";
import { type Holdings, partsWithin } from "./holdings";
import { clamp } from "./numbers";
import { areaOf, indexIn, overlap, pieces, type Rect } from "./rect";
import { inTurn, TILE } from "./sweeps";

/** The tolerance of a sample that no range has passed. */
export const UNKNOWN = 255;

export const intervalWidth = (tolerance: number) => (tolerance ? 3 << (tolerance - 1) : 1);

/** Returns the row from a sample to its tile's edge. Each entry is a rank in the known interval. */
export function sampleRow(
  held: DecodedPicture,
  channel: number,
  x: number,
  y: number,
): Uint16Array {
  const key = keyOf(channel, 0, x >> 7, y >> 7);
  const tile = held.tiles.get(key) ?? new Uint16Array(TILE * TILE);
  const row = (y % TILE) * TILE;
  held.tiles.set(key, tile);
  return tile.subarray(row + (x % TILE), row + TILE);
}

export function tolerancesOf(holdings: Holdings, channel: number, area: Rect): Uint8Array {
  const tolerances = new Uint8Array(areaOf(area)).fill(UNKNOWN);
  for (const range of [...holdings].sort(([a], [b]) => b.coarseness - a.coarseness)) {
    for (const [left, top, right, bottom] of partsWithin([range], channel, area, UNKNOWN)) {
      for (let y = top; y < bottom; y++) {
        tolerances.fill(range[0].coarseness, indexIn(area, left, y), indexIn(area, right, y));
      }
    }
  }
  return tolerances;
}

/** Tell `visit` the interval of each sample in `area` that has one. Returns the tolerances. */
export function visitIntervals(
  held: DecodedPicture,
  holdings: Holdings,
  channel: number,
  area: Rect,
  visit: (at: number, first: number, width: number) => void,
): Uint8Array {
  const tolerances = tolerancesOf(holdings, channel, area);
  for (const [left, top, right, bottom] of pieces(overlap(area, held.header.bounds[0]), TILE)) {
    for (let y = top; y < bottom; y++) {
      let row: Uint16Array | undefined;
      for (let x = 0, at = indexIn(area, left, y); x < right - left; x++, at++) {
        if (tolerances[at] === UNKNOWN) continue;
        const width = intervalWidth(tolerances[at]);
        row ??= sampleRow(held, channel, left, y);
        visit(at, row[x] - (row[x] % width), width);
      }
    }
  }
  return tolerances;
}

/** Moves each code value into its known interval. */
export function confine({ header, held, holdings }: Tree, area: Rect, channels: Int32Array[]) {
  const { low, high, codes } = header;
  for (let turn = 0; turn < channels.length; turn++) {
    const channel = inTurn(header, turn);
    const samples = channels[channel];
    // Green comes first. Alone, its detail would show as coloured speckle.
    const followers = channels.length > 2 && !turn ? [channels[0], channels[2]] : [];
    visitIntervals(held, holdings, channel, area, (at, first, width) => {
      const before = samples[at];
      // Past the last rank the bound is NaN, which holds nothing back.
      samples[at] = clamp(before, low + codes[first], low + codes[first + width - 1]);
      for (const other of followers) other[at] = clamp(other[at] + samples[at] - before, low, high);
    });
  }
}
