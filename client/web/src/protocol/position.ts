/** Where a group of frames lies in its series. */

import { type Bytes, check, Reader } from "../codec/bytes";
import { fromHex, toHex } from "./messages";

const LINEAGE_SIZE = 4;

export interface SeriesPosition {
  encoded: Bytes;
  /** The number of the group's first frame. */
  first: number;
  /** The group's run, in which all frames have one size, grid and meaning. */
  runStart: number;
  runStop: number;
  total: number;
  video: boolean;
  /** Appending keeps it, and replacing changes it. */
  lineage: string;
}

export function readPosition(encoded: Bytes): SeriesPosition {
  const reader = new Reader(encoded);
  const [runStart, before, rest, last] = [0, 0, 0, 0].map(() => reader.varint(1 << 25));
  const runStop = runStart + before + rest;
  check(rest);
  return {
    encoded,
    first: runStart + before,
    runStart,
    runStop,
    total: runStop + (last >> 1),
    video: !!(last & 1),
    lineage: toHex(reader.take(LINEAGE_SIZE)),
  };
}

/** The position of a picture of one frame, which the server does not send. */
export const positionAlone = (id: string) =>
  readPosition(Uint8Array.of(0, 0, 1, 0, ...fromHex(id).slice(0, LINEAGE_SIZE)));
