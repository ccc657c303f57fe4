/** Where a group lies in its series, and which frames of that the player is after. */

import type { Frames, Playback } from "../api";
import { type Bytes, check, Reader, varints } from "../codec/bytes";
import { ceil, max, min } from "../codec/numbers";
import { fromHex, toHex } from "./messages";

export const LINEAGE_SIZE = 4;
/** A feed may hold months of scans. */
const USUAL_SCANS = 48;

export interface Place {
  encoded: Bytes;
  /** The number of the group's first frame. */
  first: number;
  /** Its run, in which all frames have one size, grid and meaning. */
  runStart: number;
  runStop: number;
  total: number;
  video: boolean;
  /** Appending keeps it, and replacing changes it. */
  lineage: string;
}

export function readPlace(encoded: Bytes): Place {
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

/** That of a picture of one frame, which the server leaves unsaid. */
export const placeAlone = (id: string) =>
  readPlace(Uint8Array.of(0, 0, 1, 0, ...fromHex(id).slice(0, LINEAGE_SIZE)));

/** They may span several runs. Unless told otherwise, a clip is shown whole. */
export function wishedFrames(
  { total }: Place,
  { from, to, step }: Playback,
  isClip: boolean,
): Frames {
  const stop = min((to ?? total) + 1, total);
  const usual = isClip ? 0 : ceil(max(0, stop - USUAL_SCANS) / step) * step;
  return [min(from ?? usual, stop - 1), stop, step];
}

/** As a request or a watch has them. Without any, all. */
export const frameBytes = (frames?: Frames) =>
  frames ? varints(2 * frames[0] + 1, 2 * frames[1] + 1, frames[2]) : [0, 0, 1];
