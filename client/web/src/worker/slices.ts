/** Long jobs share the worker's one thread with the link. */

import { clamp } from "../codec/numbers";

/** Both are in milliseconds. */
const SHORTEST_SLICE = 25;
const LONGEST_SLICE = 250;
let sliceEnd = 0;

export const sleep = (milliseconds: number) =>
  new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Let packets and messages in, if they have waited for a slice. */
export async function letEventsIn(): Promise<void> {
  const paused = performance.now();
  if (paused < sliceEnd) return;
  await sleep(0);
  // A fast link would take all the time, so the job gets as long as it was kept waiting.
  const resumed = performance.now();
  sliceEnd = resumed + clamp(resumed - paused, SHORTEST_SLICE, LONGEST_SLICE);
}
