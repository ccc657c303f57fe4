/** Maps from code values of 16 bits to floats and to wide or signed integers. */

import { check, type Reader } from "../../codec/bytes";
import type { ValueMap } from "../../codec/extensions";
import type { Header } from "../../codec/header";
import { floor } from "../../codec/numbers";
import { decodeNumber, type SampleType, sampleOfBits } from "../../codec/samples";

/** GDAL adds this to the kelvins of a GRIB file. */
const CELSIUS = -273.15;
const [BINS, IN_CELSIUS, NARROW, OPEN_ENDED] = [1, 2, 4, 8];
const [DIVIDE, MULTIPLY_SINGLE] = [0, 2];
const MOST_DECIMALS = 15;

const { fround } = Math;
const scratch = new DataView(new ArrayBuffer(8));

function readSigned(reader: Reader): number {
  const folded = reader.varint();
  return folded % 2 ? -(folded + 1) / 2 : folded / 2;
}

/** Each code is one value. */
function lattice(reader: Reader, form: number): (code: number) => number {
  const [origin, step] = [0, 1].map(() => readSigned(reader) / 2 ** reader.varint(255));
  const [arithmetic, power] = [(form >> 2) & 3, +`1e${form >> 4}`];
  check(arithmetic <= MULTIPLY_SINGLE && step > 0);
  return (code) => {
    if (arithmetic === DIVIDE) return (code * step + origin) / power;
    if (arithmetic !== MULTIPLY_SINGLE) return (code * step + origin) * (1 / power);
    return fround(fround(fround(code * fround(step)) + fround(origin)) * fround(1 / power));
  };
}

/** Each code is a range. A key is a sample's bits, in an order that rises with it. */
function bins(reader: Reader, form: number, high: number, type: SampleType): Required<ValueMap> {
  const [kind, size] = type;
  const [first, exponent] = [readSigned(reader), readSigned(reader)];
  check(
    form < 16 && exponent < (kind === "f" ? 1024 : 64) && exponent >= (kind === "f" ? -1074 : 0),
  );
  const sign = 1n << BigInt(8 * size - 1);
  const all = 2n * sign - 1n;

  function startOf(code: number): bigint {
    if (kind !== "f") {
      return ((BigInt(first + code) << BigInt(exponent)) & all) ^ (kind === "i" ? sign : 0n);
    }
    scratch[size > 4 ? "setFloat64" : "setFloat32"](0, (first + code) * 2 ** exponent);
    const bits = scratch.getBigUint64(0) >> BigInt(64 - 8 * size);
    return bits ^ (bits >= sign ? all : sign);
  }
  const edges: bigint[] = form & OPEN_ENDED ? Object.assign([0n], { [high + 1]: 0n }) : [];
  const edgeOf = (code: number) => (edges[code] ??= startOf(code));
  const sampleOfKey = (key: bigint) =>
    sampleOfBits(type, kind === "u" ? key : key ^ (kind === "f" && key < sign ? all : sign));

  return {
    sampleOfKey,
    sampleAt: (code) => sampleOfKey(startOf(code)),
    keyFrom(coder, code, [west, north], tally) {
      const least = edgeOf(code);
      for (const [guess, key] of [west, north === west ? undefined : north, least].entries()) {
        if (key === undefined || (guess < 2 && key === least)) continue;
        const [misses, hits] = [tally[2 * guess], tally[2 * guess + 1]];
        const hit = coder.bit(floor(((4 * hits + 1) * 65536) / (4 * (misses + hits) + 2)));
        tally[2 * guess + +hit]++;
        if (hit) return key;
      }
      return (least + decodeNumber(coder, (edgeOf(code + 1) - least - 1n) & all)) & all;
    },
  };
}

export function readValueMap(reader: Reader, { high }: Header, type: SampleType): ValueMap {
  const form = reader.varint((MOST_DECIMALS << 4) | 15);
  const map: ValueMap =
    form & BINS
      ? bins(reader, form, high, form & NARROW ? ["f", 4] : type)
      : { sampleAt: lattice(reader, form) };
  const finished =
    <From>(raw: (from: From) => number) =>
    (from: From) => {
      const value = form & IN_CELSIUS ? raw(from) + CELSIUS : raw(from);
      return type[0] !== "f" ? Math.trunc(value) : type[1] > 4 ? value : fround(value);
    };
  const { sampleAt, sampleOfKey } = map;
  return {
    ...map,
    sampleAt: finished(sampleAt),
    sampleOfKey: sampleOfKey && finished(sampleOfKey),
  };
}
