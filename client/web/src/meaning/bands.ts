/** What samples stand for, as docs/specification/meaning.md specifies. */

import WORDS from "../../../../codec/syntax/meaning_words.json";
import { type Bytes, Reader } from "../codec/bytes";
import { readNumber, readNumbers, readStart, readWord } from "./fields";
import { readGrid } from "./grid";
import { standardUnit, zeroOf } from "./temperature";

export interface Band {
  name: string;
  /** The units of its values. Kelvins are "K" and Celsius is "°C", however the file spells them. */
  units: string;
  /** Bands of one kind mean the same by the same sample. */
  kind: string;
  fills: number[];
  wavelength: number;
  isInfrared: boolean;
  isVisible: boolean;
  /** A radiance that has no temperature gives minus infinity. */
  convert(sample: number): number;
}

export const [PICTURE, MEASUREMENTS, CMYK] = [0, 1, 2];
const [HAS_STRETCH, ONE_BAND, MANY_BANDS, HAS_STRETCHES] = [16, 32, 64, 128];
const MOST = 16;

function readBand(reader: Reader, flags = reader.varint()): Band {
  const [name, given] = [1, 2].map((flag) => (flags & flag ? readWord(reader, WORDS) : ""));
  const [scale = 1, offset = 0, fill, wavelength = 0] = [4, 8, 16, 32].map((flag) =>
    flags & flag ? readNumber(reader) : undefined,
  );
  const [fk1, fk2, bc1, bc2] = readNumbers(reader, flags & 64 && 4);
  const [kappa] = readNumbers(reader, flags & 128 && 1);
  const fills = readNumbers(reader, flags & 256 && reader.varint(MOST));
  const units = fk1 ? "K" : kappa ? "1" : standardUnit(given);
  return {
    name,
    units,
    kind: `${[units, scale, offset, fk1, fk2, bc1, bc2, kappa]}`,
    fills: fill === undefined ? fills : [fill, ...fills],
    wavelength,
    isInfrared: !!fk1 || (zeroOf(units) !== undefined && wavelength >= 3 && wavelength <= 20),
    isVisible: !!kappa || (/^[1%]$/.test(units) && wavelength > 0 && wavelength < 3),
    convert(sample) {
      const value = sample * scale + offset;
      if (!fk1) return kappa ? value * kappa : value;
      return value <= 0 ? -Infinity : (fk2 / Math.log(fk1 / value + 1) - bc1) / bc2;
    },
  };
}

/** `stretch` and `stretches` are empty if the header has none. There is a band for each of the `channels`. */
export function readBands(meaning: Bytes, channels: number) {
  const reader = new Reader(meaning);
  const { flags } = readStart(reader);
  readGrid(reader, flags);
  const stretch = readNumbers(reader, flags & HAS_STRETCH && 2);
  const count = flags & MANY_BANDS ? reader.varint(MOST) : +!!(flags & ONE_BAND);
  const given = Array.from({ length: count }, () => readBand(reader));
  const bands = Array.from(
    { length: channels },
    (_, at) => given[at % count] ?? readBand(reader, 0),
  );
  const stretches = Array.from({ length: flags & HAS_STRETCHES && reader.varint(MOST) }, () =>
    readNumbers(reader, 2),
  );
  return { colours: flags & 3, stretch, stretches, bands };
}
