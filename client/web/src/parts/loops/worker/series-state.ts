/** What is known of the open series, and which of its frames the page is after. */

import type { Frames, Playback } from "../../../api";
import type { Header } from "../../../codec/header";
import { between, has, lastOf } from "../../../codec/loops/frames";
import { ceil, max, min } from "../../../codec/numbers";
import type { SeriesPosition } from "../../../protocol/position";
import type { Entry, GopStore, StoredGop } from "./gop-store";
import { areEditions } from "./kinds";
import { GOPS_AHEAD } from "./scheduler";

/** A feed may hold months of scans, so only this many are shown unless the user asks for more. */
const USUAL_SCANS = 48;
/** Held scans that the server has dropped make up that number, from among so many of the latest. */
const LONGEST_REACH = 4 * USUAL_SCANS;
/** The mean of several intervals is not misled by a corrected chart, or by a short outage. */
const INTERVALS_JUDGED = 4;

export class SeriesState {
  /** Both are set once the server or the cache has given a position. */
  position!: SeriesPosition;
  store!: GopStore;
  playback: Playback = { playing: true, speed: 1, step: 1 };
  /** The header of the picture that the page has been told of. */
  described?: Header;
  /** That picture's kind. */
  kind?: string;
  /** The server has said that it no longer has the frames before this one. */
  droppedBefore = 0;
  /** Whether the run's frames are the editions of a chart, once that is known. */
  private editions?: boolean = false;
  /** The group of the last answer. */
  answered?: Entry;
  /** The seconds that the last group took to render. */
  renderSeconds = 0;

  constructor(readonly isOpen: () => boolean) {}

  /** Whether it is a video or an animation, and not a run of scans. */
  get isClip(): boolean {
    return !!this.store && (this.store.isClip || this.position.video);
  }

  /** The frames that the user has asked for. They may reach into another run than the known one. */
  get wished(): Frames {
    return this.wishedAmong(USUAL_SCANS);
  }

  /**
   * The frames that are shown: those wished for in the last run that they touch, if it is known.
   * Held frames of that run stay among them when the server has dropped them.
   */
  get chosen(): Frames | undefined {
    if (!this.store) return undefined;
    const { store, wished, position } = this;
    const { runStart, runStop } = position;
    const last = lastOf(wished);
    if (last >= runStop || (last < runStart && !store.holding(last))) return undefined;
    const reach = this.wishedAmong(LONGEST_REACH);
    const most = this.range.from === undefined && !this.isClip ? USUAL_SCANS : Infinity;
    let start = max(wished[0], runStart);
    let count = max(0, last + 1 - start);
    for (const { first, gop } of store.within(between(reach, 0, runStart)).reverse()) {
      if (count >= most || store.kindOf(gop) !== this.kind) break;
      start = first;
      count += gop.count;
    }
    return start > last ? undefined : between(reach, start);
  }

  /** The chosen frames that are asked of the server. */
  get fetched(): Frames | undefined {
    const { chosen, focus } = this;
    return (
      chosen && between(this.isOneEdition ? [focus, focus + 1, 1] : chosen, this.position.runStart)
    );
  }

  /** Whether only one edition of a chart is wanted. Until that is known, it is taken to be so. */
  get isOneEdition(): boolean {
    return this.editions !== false && !this.playback.together && this.range.from === undefined;
  }

  /** The frame whose time would tell a chart from radar, while that is not known. */
  get telling(): number | undefined {
    if (!this.described || this.editions !== undefined) return undefined;
    const { runStart, runStop } = this.position;
    const back = max(runStart, runStop - 1 - INTERVALS_JUDGED);
    return [runStop - 1, back].find((frame) => !this.store.holding(frame));
  }

  /** The frame on screen. */
  get head(): number {
    const { chosen = [0, 1, 1], playback } = this;
    const { frame = this.isClip ? 0 : Infinity } = playback;
    if (playback.keepsUp && !has(chosen, frame)) return lastOf(chosen);
    return min(between(chosen, frame)[0], lastOf(chosen));
  }

  /** The frame on screen, or the newer one that the player is waiting for. */
  get focus(): number {
    const { chosen, head, playback } = this;
    return chosen && playback.keepsUp ? lastOf(chosen) : head;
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

  /** The page is told of a picture that stands for the run. */
  describe(header: Header, gop: StoredGop): void {
    [this.described, this.kind] = [header, this.store.kindOf(gop)];
    // Frames that were uploaded together were meant as a loop.
    this.editions = header.extras.chart && gop.count === 1 && !this.isClip ? undefined : false;
  }

  /** Tells a chart from radar, if enough of the run has been met. */
  judge(): void {
    const { described, position, store } = this;
    if (!described || this.editions !== undefined) return;
    const met = store.within([position.runStart, position.runStop, 1]).slice(-1 - INTERVALS_JUDGED);
    if (met.length < 2) return;
    const [older, newer] = [met[0], met[met.length - 1]];
    const interval = (newer.gop.marks[0] - older.gop.marks[0]) / (newer.first - older.first);
    this.editions = areEditions(described, interval);
  }

  get isRangeGone(): boolean {
    return (this.playback.to ?? Infinity) < this.droppedBefore;
  }

  private get range(): Pick<Playback, "from" | "to"> {
    return this.isRangeGone ? {} : this.playback;
  }

  /** Without a first frame, the wished frames are among so many of the latest. */
  private wishedAmong(latest: number): Frames {
    const { total } = this.position;
    const { step } = this.playback;
    const { from, to } = this.range;
    const stop = min((to ?? total) + 1, total);
    const usual = this.isClip ? 0 : ceil(max(0, stop - latest) / step) * step;
    return [min(from ?? usual, stop - 1), stop, step];
  }
}
