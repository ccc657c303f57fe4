/** Quantities in words. */

import type { Picture } from "../api";

const rough = (value: number) => value.toFixed(value < 9.95 ? 1 : 0);

export const size = (bytes: number) =>
  bytes < 1e3
    ? `${Math.round(bytes)} B`
    : bytes < 1e6
      ? `${rough(bytes / 1e3)} kB`
      : `${rough(bytes / 1e6)} MB`;

export const duration = (seconds: number) =>
  seconds < 100
    ? `${Math.ceil(seconds)} s`
    : seconds < 6000
      ? `${Math.round(seconds / 60)} min`
      : `${rough(seconds / 3600)} h`;

export const speed = (bytesPerSecond: number) =>
  `${size(8 * bytesPerSecond).replace("B", "bit")}/s`;

export const moment = (time: string | number) =>
  `${new Date(time).toISOString().slice(0, 16).replace("T", " ")} UTC`;

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const SPANS = [
  [365.25 * DAY, "years"],
  [DAY, "days"],
  [HOUR, "h"],
] as const;

/** Milliseconds as "40 min", "3 h", "5 days" or "8 years". A unit starts at two of it. */
export function span(length: number) {
  const [unit, word] = SPANS.find(([unit]) => length >= 2 * unit) ?? [MINUTE, "min"];
  return `${Math.round(length / unit)} ${word}`;
}

/** As "3 h old", or for a forecast "3 h ahead". */
export function age(time: number) {
  const passed = Date.now() - time;
  return `${span(Math.abs(passed))} ${passed <= -MINUTE ? "ahead" : "old"}`;
}

export const dimensions = ({ width, height }: Pick<Picture, "width" | "height">) =>
  `${width} × ${height}`;
