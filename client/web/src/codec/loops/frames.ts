/** Ranges of frames. A video may have millions, so they are not listed. */

import type { Frames } from "../../api";

export const countOf = ([start, stop, step]: Frames) =>
  Math.max(0, Math.ceil((stop - start) / step));

export const lastOf = (frames: Frames) => frames[0] + (countOf(frames) - 1) * frames[2];

/** Returns the frames that lie at or after `from`, and before `until`. */
export const between = ([start, stop, step]: Frames, from: number, until = stop): Frames => [
  start + countOf([start, from, step]) * step,
  Math.min(stop, until),
  step,
];

export const has = (frames: Frames, frame: number) =>
  countOf(between(frames, frame, frame + 1)) > 0;
