/** Charts and masks: pictures in which an index fixes all of a pixel's channels, or some. */

import { check, type Reader } from "../../codec/bytes";
import type { Tree } from "../../codec/decoded";
import type { Extensions, Header } from "../../codec/header";
import type { Holdings } from "../../codec/holdings";
import { tolerancesOf, UNKNOWN } from "../../codec/intervals";
import { max, min, tabulate } from "../../codec/numbers";
import { areaOf, covers, divided, indexIn, type Rect, rectAt, widthOf } from "../../codec/rect";
import { confirm, indexCoderFor } from "./worker/index-coder";
import { heldParts, lastStages, ordersOf } from "./worker/order";
import { bestIndices, indicesOf } from "./worker/store";

const [SIXTEEN_BITS, PALETTE, HAS_TYPE] = [4, 64, 128];
const [MOST_COLOURS, MOST_CLASSES, LAST_STAGE] = [256, 16, 255];
/** A shrunken chart is the mean of at most so many levels below. Coarser ones keep thin lines. */
const DEEPEST_MEAN = 2;

/** This is `bestIndices` for a window that may pass the level's far edges, whose indices repeat. */
function paddedIndices(tree: Tree, level: number, area: Rect): Uint8Array {
  const [, , columns, rows] = tree.header.bounds[level];
  const real: Rect = [
    min(area[0], columns - 1),
    min(area[1], rows - 1),
    min(area[2], columns),
    min(area[3], rows),
  ];
  const best = bestIndices(tree, level, real);
  if (area[2] <= columns && area[3] <= rows) return best;
  const indices = new Uint8Array(areaOf(area));
  for (let y = area[1], at = 0; y < area[3]; y++) {
    const row = indexIn(real, 0, min(y, rows - 1));
    for (let x = area[0]; x < area[2]; x++) indices[at++] = best[row + min(x, columns - 1)];
  }
  return indices;
}

/** `values` are by channel and index. */
const shadeWith =
  (values: Float64Array[]): Required<Extensions>["chart"]["shade"] =>
  (tree, level, area, colour, rgba) => {
    const palette = new Uint8ClampedArray(4 * MOST_COLOURS);
    colour(values, palette);
    let side = 1;
    for (; side < 1 << DEEPEST_MEAN && level; side *= 2, level--) {
      if (!heldParts(tree.holdings, level - 1, divided(area, 0.5 / side))[0]) break;
    }
    const window = divided(area, 1 / side);
    const [indices, stride] = [paddedIndices(tree, level, window), widthOf(window)];
    for (let row = 0, to = 0; row < indices.length; row += side * stride) {
      for (let first = row; first < row + stride; first += side) {
        let red = 0;
        let green = 0;
        let blue = 0;
        let opacity = 0;
        for (let line = first; line < first + side * stride; line += stride) {
          for (let at = line; at < line + side; at++) {
            const from = 4 * indices[at];
            const weight = palette[from + 3];
            red += weight * palette[from];
            green += weight * palette[from + 1];
            blue += weight * palette[from + 2];
            opacity += weight;
          }
        }
        rgba[to++] = red / opacity;
        rgba[to++] = green / opacity;
        rgba[to++] = blue / opacity;
        rgba[to++] = opacity / (side * side);
      }
    }
  };

function readClasses(header: Header, reader: Reader, isPalette: boolean) {
  const { channels, extras } = header;
  const every = 2 ** channels - 1;
  const count = reader.varint((isPalette ? MOST_COLOURS : MOST_CLASSES) - 1) + 1;
  const stage = reader.varint(LAST_STAGE);
  const odd = !isPalette && reader.varint(1) ? count - 1 : -1;
  const fixed = tabulate(count, (index) => (isPalette ? every : index && reader.varint(every)));
  check(odd < 0 || fixed[odd] === every);
  const size = extras.samples?.type[1] ?? header.bits / 8;
  const bits = fixed.map((flags) =>
    tabulate(channels, (channel) =>
      reader
        .take(((flags >> channel) & 1) * size)
        .reduceRight((sum, byte) => 256n * sum + BigInt(byte), 0n),
    ),
  );
  return { stage, odd, fixed, bits };
}

export function extend(header: Header, reader: Reader): void {
  const { layout, channels, coarsest, extras } = header;
  const { samples, valuesOf } = extras;
  const isPalette = !!(layout & PALETTE);
  const { stage, odd, fixed, bits } = readClasses(header, reader, isPalette);
  const values = tabulate(channels, (channel) =>
    Float64Array.from(
      bits,
      (pixel) => samples?.valueOfBits(channel, pixel[channel]) ?? Number(pixel[channel]),
    ),
  );
  const byLook = isPalette && !(layout & (SIXTEEN_BITS | HAS_TYPE));
  const colours = bits.flatMap((pixel, index) =>
    tabulate(3, (channel) => (byLook ? Number(pixel[channels > 2 ? channel : 0]) : index)),
  );
  lastStages.set(header, stage);
  header.finalStage = max(header.finalStage, stage + 1);

  extras.pyramid = {
    fixed,
    bits,
    odd,
    indicesOf,
    code: indexCoderFor(colours),
    stepsIn: (sweep) => ordersOf(sweep).pop()?.end ?? 0,
    tally(wanted) {
      const earlier: Holdings = [];
      return (range) => {
        const adds = ordersOf(wanted).some(({ level, quads }) => {
          const had = heldParts(earlier, level, divided(quads, 0.5));
          return heldParts([range], level, divided(quads, 0.5)).some((part) => !covers(had, part));
        });
        if (adds) earlier.push(range);
        return adds;
      };
    },
    finestAt(holdings, x, y) {
      let level = 0;
      while (level < coarsest && !heldParts(holdings, level, rectAt(x >> level, y >> level))[0])
        level++;
      return level;
    },
  };

  extras.valuesOf = (display, level, area) => {
    const { tree } = display;
    const indices = paddedIndices(tree, level, area);
    if (isPalette)
      return values.map((table) => Float64Array.from(indices, (index) => table[index]));
    const shown = valuesOf?.(display, level, area) ?? display.codesOf(level, area);
    shown.forEach((own, channel) => {
      const tolerances =
        !level && indices.includes(odd) && tolerancesOf(tree.holdings, channel, area);
      for (let at = 0; at < indices.length; at++) {
        if ((fixed[indices[at]] >> channel) & 1) own[at] = values[channel][indices[at]];
        if (!samples || !tolerances || indices[at] !== odd || tolerances[at] === UNKNOWN) continue;
        const [x, y] = [area[0] + (at % widthOf(area)), area[1] + ((at / widthOf(area)) | 0)];
        own[at] = samples.valueOfBits(channel, samples.keyRow(tree.held, channel, x, y)[0]);
      }
    });
    return shown;
  };

  if (!isPalette) return;
  extras.chart = { confirm, shade: shadeWith(values) };
  // A chart has no levels, so these are free to give a deep one its contrast.
  if (header.bits > 8)
    [header.low, header.high] = [min, max].map((end) => end(...bits.flat().map(Number)));
}
