/** Pictures whose samples are measurements, or of a type that a screen does not have. */

import { check, type Reader } from "../../codec/bytes";
import { DESCRIBED, type FloatsPart, type ValueMap } from "../../codec/extensions";
import { FRACTION_BITS, type Header } from "../../codec/header";
import { inputs, outputs } from "../../codec/network";
import { tabulate } from "../../codec/numbers";
import { areaOf } from "../../codec/rect";
import { BOOLEAN, SAMPLE_TYPES, sampleOfBits } from "../../codec/samples";
import { isExact } from "../../codec/view";
import { CMYK, MEASUREMENTS, readBands } from "../../meaning/bands";
import { answers } from "../../worker/calls";
import { range } from "../../worker/range";
import { looksOf } from "./worker/looks";
import { keyRow, rowsFor } from "./worker/rows";

const [HAS_TYPE, HAS_CURVE, HAS_TUNING] = [128, 256, 512];
const MOST_ROOTS = 3;
/** The inputs that a tuning weighs. */
const TUNED = tabulate(18, (at) => (at < 12 ? at : at + 4));

answers.range = range;

/** Heights rise as a root of the code value, as a temperature does with its radiance. */
function readCurve(header: Header, reader: Reader): void {
  const [roots, bend] = [reader.varint(MOST_ROOTS), reader.varint(1 << 20)];
  const span = header.high - header.low;
  const rooted = (value: number, times = roots): number =>
    times ? rooted(Math.sqrt(value), times - 1) : value;
  const [first, rise] = [rooted(bend), rooted(bend + span) - rooted(bend) || 1];
  const top = span << FRACTION_BITS;
  header.rankHeights = header.codes.map(
    (code) => (((rooted(bend + code) - first) * top) / rise) | 0,
  );
  header.extras.straighten = (heights) => {
    for (let at = 0; at < heights.length; at++) {
      let value = first + (Math.max(0, Math.min(heights[at], top)) * rise) / top;
      for (let root = 0; root < roots; root++) value *= value;
      heights[at] = 128 * (value - bend);
    }
  };
}

function readTuning(header: Header, reader: Reader): void {
  const weights = [...reader.take(TUNED.length / 2 + 1)].flatMap((byte) => [
    (byte >> 4) - 8,
    (byte & 15) - 8,
  ]);
  header.extras.tune = () => {
    let total = 16;
    for (let at = 0; at < TUNED.length; at++) total += weights[at] * inputs[TUNED[at]];
    for (let which = 0; which < 2; which++) {
      outputs[which] += total >> 5;
      outputs[2 + which] += weights[TUNED.length + which] << 4;
    }
  };
}

export function extend(header: Header, reader: Reader, floats?: FloatsPart): void {
  const { layout, channels, low, high, extras } = header;
  const number = layout & HAS_TYPE ? reader.varint(BOOLEAN) : +(header.bits > 8);
  const type = SAMPLE_TYPES[number];
  const [kind, size] = type;
  const map: ValueMap = floats
    ? floats.readValueMap(reader, header, type)
    : { sampleAt: (code) => code };
  if (layout & HAS_CURVE) readCurve(header, reader);
  if (layout & HAS_TUNING) readTuning(header, reader);
  check(high < 256 ** size);

  const { colours, stretch, stretches, bands } = readBands(header.meaning, channels);
  const rounded = kind === "f" && size < 8 ? Math.fround : Number;
  const meant = (channel: number, sample: number) =>
    Number.isFinite(sample) && !bands[channel].fills.some((fill) => rounded(fill) === sample)
      ? bands[channel].convert(sample)
      : Number.NaN;
  extras.samples = {
    ...map,
    type,
    keyRow,
    valueOfBits: (channel, bits) => meant(channel, sampleOfBits(type, bits)),
  };
  extras.rowsOf = rowsFor(size, map);
  if (number < 2 && channels < 5 && !floats && !(header.meaning[0] & DESCRIBED)) return;

  // Only a mask says what is missing: on its way to a sample, a level may pass a fill.
  const tables: Float64Array[] = [];
  const tableOf = ({ convert }: (typeof bands)[0]) =>
    new Float64Array(high + 1).map((_, code) => convert(map.sampleAt(code)));
  extras.valuesOf = (display, level, area) => {
    const { held, holdings } = display.tree;
    // A screen cannot show a sample's last bits, but the cursor reads them.
    const sampleOfKey =
      !level && areaOf(area) === 1 && isExact(header, holdings, area) && map.sampleOfKey;
    return display.codesOf(level, area).map((codes, channel) => {
      if (sampleOfKey) {
        return Float64Array.of(
          meant(channel, sampleOfKey(keyRow(held, channel, area[0], area[1])[0])),
        );
      }
      tables[channel] ??= tableOf(bands[channel]);
      const values = new Float64Array(codes.length);
      for (let at = 0; at < codes.length; at++) values[at] = tables[channel][codes[at]];
      return values;
    });
  };

  const isMeasured = colours === MEASUREMENTS || (!colours && channels > 4);
  const full = kind === "f" || number === BOOLEAN ? 1 : 2 ** (8 * size - +(kind === "i")) - 1;
  const limits = low < high ? [low, high].map(map.sampleAt).filter(Number.isFinite) : [];
  const asStored = number === BOOLEAN || colours === CMYK || (!isMeasured && !number);
  const shared = (asStored ? [] : [stretch, limits]).find((pair) => pair.length > 1) ?? [0, full];
  const ends = bands.map((_, channel) => (!asStored && stretches[channel]) || shared);
  const differ = bands.some(({ kind }) => kind !== bands[0].kind);
  const ranges = !asStored && stretches[0] ? "own" : differ && !asStored ? "unknown" : "shared";
  [extras.scales, extras.colouring] = looksOf({
    bands,
    colours,
    isMeasured,
    full,
    ends,
    ranges,
    limits,
  });
}
