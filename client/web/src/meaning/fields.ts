/** The numbers and words of a picture's meaning, as docs/specification/meaning.md specifies. */

import { type Bytes, Reader } from "../codec/bytes";

const FIRST_TEXT = 64;
const HAS_TIME = 4;
const EPOCH = Date.UTC(2020, 0);

export function readNumber(reader: Reader): number {
  const value = reader.varint();
  const [code, negative] = [value % 16, value % 32 > 15];
  if (code < 14) {
    const size = Math.floor(value / 32) / 10 ** (code % 7);
    return (negative ? -1 : 1) * (code < 7 ? size : Math.fround(size));
  }
  const view = new DataView(reader.take(value === 14 ? 4 : 8).buffer);
  if (negative) return Number(view[code === 14 ? "getBigInt64" : "getBigUint64"](0, true));
  return view[code === 14 ? "getFloat32" : "getFloat64"](0, true);
}

export const readNumbers = (reader: Reader, count: number) =>
  Array.from({ length: count }, () => readNumber(reader));

export function readWord(reader: Reader, known: string[] = []): string {
  const value = reader.varint();
  return value < FIRST_TEXT
    ? (known[value] ?? "")
    : new TextDecoder().decode(reader.take(value - FIRST_TEXT));
}

/** The flags, and any time in milliseconds since 1970. */
export function readStart(reader: Reader): { flags: number; time?: number } {
  const flags = reader.data.length && reader.varint();
  return { flags, time: flags & HAS_TIME ? EPOCH + 1000 * readNumber(reader) : undefined };
}

/** When a picture was taken, or when its forecast is for. */
export const timeIn = (meaning: Bytes) => readStart(new Reader(meaning)).time;
