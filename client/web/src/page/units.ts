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

export const dimensions = ({ width, height }: Pick<Picture, "width" | "height">) =>
  `${width} × ${height}`;
