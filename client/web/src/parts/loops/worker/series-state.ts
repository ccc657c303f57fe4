/** What is known of the open series, and which of its frames the page is after. */

import type { Frames, Playback } from "../../../api";
import type { Header } from "../../../codec/header";
import { between, lastOf } from "../../../codec/loops/frames";
import { ceil, max, min } from "../../../codec/numbers";
import type { SeriesPosition } from "../../../protocol/position";
import type { Entry, GopStore } from "./gop-store";
import { GOPS_AHEAD } from "./scheduler";

/** A feed may hold months of scans, so only this many are shown unless the user asks for more. */
const USUAL_SCANS = 48;

export class SeriesState {
  /** Both are set once the server or the cache has given a position. */
  position!: SeriesPosition;
  store!: GopStore;
  playback: Playback = { playing: true, speed: 1, step: 1 };
  /** The header of the picture that the page has been told of. */
  described?: Header;
  /** The group of the last answer. */
  answered?: Entry;
  /** The seconds that the last group took to render. */
  renderSeconds = 0;

  constructor(readonly isOpen: () => boolean) {}

  /** Whether it is a video or an animation, and not a run of scans. */
  get isClip(): boolean {
    return this.store.isClip || this.position.video;
  }

  /** The frames that the user has asked for. They may reach into another run than the known one. */
  get wished(): Frames {
    const { total } = this.position;
    const { from, to, step } = this.playback;
    const stop = min((to ?? total) + 1, total);
    const usual = this.isClip ? 0 : ceil(max(0, stop - USUAL_SCANS) / step) * step;
    return [min(from ?? usual, stop - 1), stop, step];
  }

  /** The frames that are shown: those wished for in the last run that they touch, if it is known. */
  get chosen(): Frames | undefined {
    if (!this.store) return undefined;
    const { wished, position } = this;
    const last = lastOf(wished);
    return position.runStart <= last && last < position.runStop
      ? between(wished, position.runStart)
      : undefined;
  }

  /** The frame on screen. */
  get head(): number {
    const { chosen = [0, 1, 1] } = this;
    return min(between(chosen, this.playback.frame ?? 0)[0], lastOf(chosen));
  }

  /** The frames of which the page keeps bitmaps. */
  get kept(): Frames | undefined {
    const { chosen, head, store } = this;
    if (!chosen || !this.position.video) return chosen;
    let rest = between(chosen, head);
    for (let ahead = 0; ahead < GOPS_AHEAD; ahead++) {
      rest = between(rest, store.holding(rest[0])?.stop ?? 0);
    }
    return between(chosen, store.holding(head)?.first ?? head, rest[0]);
  }

  /** Whether it is a video that is playing. */
  get isLive(): boolean {
    return !!this.position?.video && this.playback.playing;
  }
}
