/** Where a picture's pixels lie, as docs/specification/meaning.md specifies. */

import type { Reader } from "../codec/bytes";
import { readNumbers, readWord } from "./fields";

export interface Satellite {
  sweepsOnX: boolean;
  longitude: number;
  /** This is in metres, as the Earth's two radii are. */
  height: number;
  equatorial: number;
  polar: number;
}

export interface Grid {
  /** As it is in the header. */
  bytes: Uint8Array;
  /** Without it, only a server can tell places. */
  system?: Satellite | "degrees" | "unknown";
  /** The text or the EPSG code of a system that only a server knows. */
  name: string;
  transform: number[];
}

const HAS_GRID = 8;
const GOES = 4;
const GOES_UNIT = 2004.017288;

function readSystem(reader: Reader, system: number): Grid["system"] {
  if (!system) return "unknown";
  if (system < 3) return;
  const numbers = readNumbers(reader, [0, 1, 1, 2, 4, 4][system - 3]);
  if (system !== GOES && system < 7) return "degrees";
  const [longitude, height = 35786023, equatorial = 6378137, polar = 6356752.31414] = numbers;
  return { sweepsOnX: system < 8, longitude, height, equatorial, polar };
}

export function readGrid(reader: Reader, flags: number): Grid | undefined {
  if (!(flags & HAS_GRID)) return;
  const start = reader.offset;
  const kind = reader.varint(34);
  const name = kind >> 2 === 1 ? readWord(reader) : kind >> 2 === 2 ? `${reader.varint()}` : "";
  const system = readSystem(reader, kind >> 2);
  const [a, c, f, e = -a, b = 0, d = 0] = readNumbers(reader, [3, 4, 6][kind & 3]);
  const unit = kind >> 1 === 2 * GOES ? GOES_UNIT : 1;
  const transform = [a, b, c, d, e, f].map((number) => number * unit);
  return { bytes: reader.data.slice(start, reader.offset), system, name, transform };
}
