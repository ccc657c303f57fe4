/** The bitmaps of the frames, and the one that is on screen. */

import type { Frames, RenderedFrame } from "../../api";
import { has } from "../../codec/loops/frames";
import { paint } from "../../page/painter";
import { listeners } from "../../page/worker-port";

export const renderedFrames = new Map<number, RenderedFrame>();
/** It stays on screen until another takes its place, even if it is no longer among the frames. */
export let shown: RenderedFrame | undefined;

/** Closes a frame's bitmaps, unless they are still of use. */
export function release(rendered?: RenderedFrame) {
  if (!rendered || rendered === shown || rendered === renderedFrames.get(rendered.frame)) return;
  rendered.detail.bitmap.close();
  rendered.backdrop?.bitmap.close();
}

/** Without a frame, it clears the stage. */
export function putOnScreen(rendered?: RenderedFrame) {
  const old = shown;
  shown = rendered;
  paint({ detail: undefined, backdrop: undefined });
  if (rendered) listeners.frame?.({ kind: "frame", ...rendered });
  release(old);
}

export function keepOnly(kept: Frames) {
  for (const [number, rendered] of renderedFrames)
    if (!has(kept, number) && renderedFrames.delete(number)) release(rendered);
}

export function dropAll() {
  keepOnly([0, 0, 1]);
  putOnScreen();
}
