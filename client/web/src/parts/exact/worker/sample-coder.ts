/** Decoding a sample sweep. */

import { crcOfNumber } from "../../../codec/bytes";
import type { Tree } from "../../../codec/decoded";
import type { Patch } from "../../../codec/exact-layer";
import type { Header } from "../../../codec/header";
import { type Holdings, partsWithin } from "../../../codec/holdings";
import { intervalWidth, sampleRow, UNKNOWN, visitIntervals } from "../../../codec/intervals";
import { clamp, floor, max, min } from "../../../codec/numbers";
import type { CoderInput, RangeDecoder } from "../../../codec/range-decoder";
import { covers, grown, indexIn, pieces, widthOf } from "../../../codec/rect";
import { inTurn, REACH, type SampleSweep, TILE } from "../../../codec/sweeps";
import { reconstruct } from "../../../codec/synthesis";
import { describeSample, offsetsFor } from "./features";
import { decodeInterval } from "./mixture";
import { runGuided, runSample } from "./network";

function errorOf(guess: number, first: number, width: number): number {
  const quarter = (width - 1) * 32;
  return clamp(guess, first * 128 + quarter, first * 128 + 3 * quarter) - guess;
}

/** Turns heights into 128ths of a rank. Past the first or last rank, the nearest slope goes on. */
function findRanks({ rankHeights }: Header, heights: Int32Array): void {
  for (let at = 0, rank = 0; rankHeights && rankHeights.length > 1 && at < heights.length; at++) {
    while (rank < rankHeights.length - 2 && rankHeights[rank + 1] <= heights[at]) rank++;
    while (rank && rankHeights[rank] > heights[at]) rank--;
    const part = floor(
      ((heights[at] - rankHeights[rank]) * 128) / (rankHeights[rank + 1] - rankHeights[rank] || 1),
    );
    heights[at] = clamp(rank * 128 + part, -(1 << 24), 1 << 24);
  }
}

function stepsOf({ rankHeights }: Header, short: number): number[] {
  const passes = clamp(short, 0, 64);
  const step = [128, 152, 181, 215][passes & 3] << (passes >> 2);
  if (!rankHeights || rankHeights.length < 2) return [step];
  return rankHeights.map((_, rank) => {
    const [below, above] = [max(rank - 4, 0), min(rank + 4, rankHeights.length - 1)];
    return min(
      floor((128 * step * (above - below)) / (rankHeights[above] - rankHeights[below] || 1)),
      1 << 24,
    );
  });
}

/** Yields the cursor after each row that may have coded something. */
export function* codeSamples(
  tree: Tree,
  sweep: SampleSweep,
  start: number,
  input: CoderInput,
): Generator<number> {
  const { header, held } = tree;
  const steps = stepsOf(header, input.short);
  for (const piece of pieces(sweep.region, TILE)) {
    const [left, top, , bottom] = piece;
    const finished = partsWithin(tree.holdings, header.channels - 1, piece, sweep.coarseness);
    if (covers(finished, piece)) continue;
    const area = grown(piece, REACH);
    const offsets = offsetsFor(widthOf(area));
    const guesses = reconstruct(tree, tree.knownAt, 0, area);
    const holdings: Holdings = [
      ...tree.holdings,
      [sweep, sweep.stepOf(inTurn(header, 0), left, top)],
    ];
    const patches: Patch[] = [];
    for (let turn = 0; turn < header.channels; turn++) {
      const channel = inTurn(header, turn);
      const guides = header.channels > 2 && turn < 3 ? [...patches] : [];
      const guess = guesses[channel];
      findRanks(header, guess);
      guides[0]?.errors.forEach((error, at) => {
        guess[at] += error;
      });
      const errors = new Int32Array(guess.length);
      const tolerances = visitIntervals(held, holdings, channel, area, (at, first, width) => {
        errors[at] = errorOf(guess[at], first, width);
      });
      const patch = { guess, errors, tolerances, guides, offsets, steps };
      const decode = header.extras.rowsOf?.(held, patch, channel, area, decodeSample) ?? decodeRow;
      patches.push(patch);
      for (let y = top; y < bottom; y++) {
        const cursor = sweep.stepOf(channel, left, y) + widthOf(piece);
        if (cursor <= start) continue;
        const row = sampleRow(held, channel, left, y).subarray(0, widthOf(piece));
        const old = row.slice();
        held.undo.push(() => row.set(old));
        decode(sweep, patch, indexIn(area, left, y), row, input);
        yield cursor;
      }
    }
  }
}

export function decodeRow(
  sweep: SampleSweep,
  patch: Patch,
  at: number,
  row: Uint16Array,
  input: CoderInput,
) {
  const width = intervalWidth(sweep.coarseness);
  let { rowsCheck } = input;
  let coded = false;
  for (let x = 0; x < row.length; x++, at++) {
    if (patch.tolerances[at] > sweep.coarseness) {
      row[x] = decodeSample(sweep, patch, at, row[x], input.coder);
      coded = true;
    }
    rowsCheck = crcOfNumber((row[x] / width) | 0, 2, rowsCheck);
  }
  if (coded) input.rowsCheck = rowsCheck;
}

/** Returns a rank in the sample's new interval. `rank` is in the one that was known, if any. */
export function decodeSample(
  { header, coarseness }: SampleSweep,
  patch: Patch,
  at: number,
  rank: number,
  coder: RangeDecoder,
): number {
  const { guess, errors, tolerances } = patch;
  const width = intervalWidth(coarseness);
  const highest = max(header.codes.length - 1, width);
  const span = tolerances[at] === UNKNOWN ? 1 << 17 : intervalWidth(tolerances[at]);
  const first = rank < span ? 0 : rank - (rank % span);
  const scale = describeSample(patch, at, width, highest);
  if (patch.guides.length) runGuided();
  else runSample();
  header.extras.tune?.();
  const last = min(first + span - 1, highest);
  const start = width * decodeInterval(guess[at], scale, first, last, width, highest, coder);
  tolerances[at] = coarseness;
  errors[at] = errorOf(guess[at], start, width);
  // A rank that is in the interval already may be finer, from another answer.
  return rank >= start && rank < start + width ? rank : start;
}
