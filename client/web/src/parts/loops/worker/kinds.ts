/** Which frames can be played together, and whether they are a loop or the editions of a chart. */

import { Reader } from "../../../codec/bytes";
import type { Header } from "../../../codec/header";
import { readNumbers, readStart } from "../../../meaning/fields";
import { readGrid } from "../../../meaning/grid";

const HAS_STRETCH = 16;
/** Radar comes every few minutes, and charts every few hours. Both are in milliseconds. */
const EDITIONS_FROM = 90 * 60_000;
/** Frames that are closer than this were timed as they were stored, so their times say nothing. */
const SCANS_FROM = 60_000;
/** Each channel of white paper is at least this light. */
const PAPER = 230;

/** It is the same for frames of one size, grid and meaning, whatever their times and stretches. */
export function kindOf({ width, height, channels, meaning }: Header): string {
  const reader = new Reader(meaning);
  const { flags } = readStart(reader);
  const grid = `${readGrid(reader, flags)?.bytes}`;
  readNumbers(reader, flags & HAS_STRETCH && 2);
  return JSON.stringify([width, height, channels, flags | HAS_STRETCH, grid, ...reader.take()]);
}

/**
 * Whether palette pictures are editions of a chart, of which only the newest is of use, and not a
 * radar loop. `interval` is the mean time between them, or NaN if they have no times.
 */
export function areEditions({ extras }: Header, interval: number): boolean {
  // A palette starts with its commonest colour.
  const palette = extras.pyramid?.bits ?? [];
  const isOnPaper = !!palette[0]?.every((value) => value >= PAPER);
  const isFax = isOnPaper && palette.length === 2;
  return isFax || (interval >= SCANS_FROM ? interval >= EDITIONS_FROM : isOnPaper);
}
