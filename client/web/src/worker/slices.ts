/** Long jobs share the worker's one thread with the link. */

const SLICE_MS = 25;
let sliceEnd = 0;

export const sleep = (milliseconds: number) =>
  new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Let packets and messages in, if they have waited for a slice. */
export async function breathe(): Promise<void> {
  if (performance.now() < sliceEnd) return;
  await sleep(0);
  sliceEnd = performance.now() + SLICE_MS;
}
