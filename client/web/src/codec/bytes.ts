/** Varints, base64 and checksums. */

import { floor, tabulate } from "./numbers";

export type Bytes = Uint8Array<ArrayBuffer>;

/** Some bytes break the format. Asking again may mend that. */
export class Damaged extends Error {}

export function check(sound: unknown): asserts sound {
  if (!sound) throw new Damaged("The server's answers are damaged; check the link");
}

export const fromBase64 = (text: string) =>
  Uint8Array.from(atob(text), (each) => each.charCodeAt(0));

export function varints(...numbers: number[]): number[] {
  const bytes: number[] = [];
  for (let rest of numbers) {
    for (; rest >= 128; rest = floor(rest / 128)) bytes.push((rest % 128) + 128);
    bytes.push(rest);
  }
  return bytes;
}

export class Reader {
  offset = 0;

  constructor(readonly data: Bytes) {}

  take(count = this.data.length - this.offset): Bytes {
    check(this.offset + count <= this.data.length);
    this.offset += count;
    return this.data.slice(this.offset - count, this.offset);
  }

  varint(most = 2 ** 49): number {
    let value = 0;
    for (let group = 0, byte = 128; byte > 127; group++) {
      [byte] = this.take(1);
      value += (byte & 127) * 128 ** group;
      check(group < 7 && value <= most);
    }
    return value;
  }
}

const CRC_TABLE = tabulate(256, (entry) => {
  for (let bit = 0; bit < 8; bit++) entry = (entry >>> 1) ^ (entry & 1 ? 0xedb88320 : 0);
  return entry;
});

/** Continue a CRC-32 over a number's low `size` bytes, lowest first. */
export function crcOfNumber(value: number, size: number, before: number): number {
  let state = ~before;
  for (let at = 0; at < size; at++) {
    state = CRC_TABLE[(state ^ (value >> (8 * at))) & 255] ^ (state >>> 8);
  }
  return ~state;
}

export function crc(data: Iterable<number>, state = 0): number {
  for (const byte of data) state = crcOfNumber(byte, 1, state);
  return state;
}
