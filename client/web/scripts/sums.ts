/** Summing up what the decoder holds, for the harness. */

import { crc } from "../src/codec/bytes";
import { type DecodedPicture, Tree } from "../src/codec/decoded";
import { Display } from "../src/codec/display";
import { MAPPED, type Pyramid } from "../src/codec/extensions";
import { CELL } from "../src/codec/header";
import { sampleRow, tolerancesOf, visitIntervals } from "../src/codec/intervals";
import { Gop } from "../src/codec/loops/gop";
import { rebuildFrame, rebuildFrames } from "../src/codec/loops/temporal-synthesis";
import { finish } from "../src/codec/loops/windows";
import { min, tabulate } from "../src/codec/numbers";
import { areaOf, contains, divided, places, rectAt } from "../src/codec/rect";
import { heldParts } from "../src/parts/indices/worker/order";

const crcOfAll = (arrays: Int32Array[]) =>
  arrays.reduce((state, array) => crc(new Uint8Array(array.buffer), state), 0) >>> 0;

/** Where a channel is fixed by a mask or a palette. */
function fixedIn(held: DecodedPicture, channel: number): Uint8Array | undefined {
  const { pyramid } = held.header.extras;
  const indices = pyramid?.indicesOf(held, 0, held.header.bounds[0]);
  return pyramid && indices?.map((index) => (pyramid.fixed[index] >> channel) & 1);
}

function indicesIn(held: DecodedPicture, pyramid: Pyramid): Int32Array[] {
  return held.header.bounds.slice(0, -1).map((bounds, level) => {
    const indices = pyramid.indicesOf(held, level, bounds);
    const parts = heldParts(held.holdings, level, bounds);
    return Int32Array.from(places(bounds), ([x, y], at) =>
      parts.some((part) => contains(part, rectAt(x, y))) ? indices[at] : -1,
    );
  });
}

/** The bytes of the exact samples. All but a class's own pass through what the cursor reads. */
function exactBytes(held: DecodedPicture): number[] {
  const { channels, bounds, bits, low, codes, extras } = held.header;
  const { pyramid, samples } = extras;
  const [kind, size] = samples?.type ?? ["u", bits / 8];
  const indices = pyramid?.indicesOf(held, 0, bounds[0]) ?? [];
  const tolerances = tabulate(channels, (channel) =>
    tolerancesOf(held.holdings, channel, bounds[0]),
  );
  const view = new DataView(new ArrayBuffer(8));
  return [...places(bounds[0])].flatMap(([x, y], at) =>
    tolerances.flatMap((each, channel) => {
      if (each[at]) return [];
      const key = () => samples?.keyRow(held, channel, x, y)[0] ?? 0n;
      const code = low + codes[sampleRow(held, channel, x, y)[0]];
      if (pyramid && (pyramid.fixed[indices[at]] >> channel) & 1) {
        view.setBigUint64(
          0,
          indices[at] === pyramid.odd ? key() : pyramid.bits[indices[at]][channel],
          true,
        );
      } else {
        const sample = samples?.sampleOfKey?.(key()) ?? samples?.sampleAt(code) ?? code;
        if (kind === "f") view[size > 4 ? "setFloat64" : "setFloat32"](0, sample, true);
        else view.setBigInt64(0, BigInt(sample), true);
      }
      return [...new Uint8Array(view.buffer, 0, size)];
    }),
  );
}

function sumsOfStill(held: DecodedPicture): [string, number][] {
  const { header, holdings } = held;
  const [whole] = header.bounds;
  const { pyramid } = header.extras;
  const tree = new Tree(held, holdings);
  const coefficients: Int32Array[] = [];
  const intervals: Int32Array[] = [];
  for (let channel = 0; channel < header.channels; channel++) {
    for (let level = 1; level < header.bounds.length; level++) {
      for (const [x, y] of places(divided(header.bounds[level], CELL))) {
        coefficients.push(Int32Array.from(tree.knownAt(channel, level, x, y)));
      }
    }
    const pairs = new Int32Array(2 * areaOf(whole));
    const fixed = fixedIn(held, channel);
    visitIntervals(held, holdings, channel, whole, (at, first, width) => {
      if (!fixed?.[at]) pairs.set([first, width], 2 * at);
    });
    intervals.push(pairs);
  }
  const sums: [string, number][] = [
    ["coefficients", crcOfAll(coefficients)],
    ["samples", crcOfAll(intervals)],
    ["shown", crcOfAll(new Display(held, Infinity).codesOf(0, whole))],
  ];
  if (pyramid) sums.push(["indices", crcOfAll(indicesIn(held.maskOwner ?? held, pyramid))]);
  if (pyramid || header.layout & MAPPED) sums.push(["exact", crc(exactBytes(held)) >>> 0]);
  return sums;
}

/** Those of tests/conformance/README.md, as pairs, and that of the levels that are shown. */
export function checksums(held: DecodedPicture): [string, number][] {
  if (!(held instanceof Gop)) return sumsOfStill(held);
  const { bounds, coarsest } = held.still;
  const all = held.layout.chosen(0);
  const shown = finish(rebuildFrames(held, held.expected(Infinity), all, 0, bounds[0]));
  held.rebuilt = [0, bounds[0], shown];
  const each = all.map((frame) => sumsOfStill(held.partAt(frame)));
  const trees = held.treesUnder(held.holdings);
  const frames = [0, min(1, coarsest)].flatMap((level) =>
    all.flatMap((frame) =>
      rebuildFrame(held, (part) => trees[part].knownAt, frame, level, bounds[level]),
    ),
  );
  return [
    ...each[0].map(([name], at): [string, number] => [
      name,
      crcOfAll([Int32Array.from(each, (sums) => sums[at][1])]),
    ]),
    ["frames", crcOfAll(frames)],
  ];
}
