/** Sends the page a bitmap for each frame, a group at a time. The page plays them by itself. */

import type { Frames, Scene } from "../../../api";
import { Display, trimCorrections } from "../../../codec/display";
import { between, countOf, has } from "../../../codec/loops/frames";
import type { Gop } from "../../../codec/loops/gop";
import { rebuildFrames } from "../../../codec/loops/temporal-synthesis";
import { max, min, tabulate } from "../../../codec/numbers";
import { areaOf, contains, divided, grown, overlap, type Rect } from "../../../codec/rect";
import { areaIn } from "../../../codec/view";
import { now } from "../../../protocol/pacer";
import { painter } from "../../../worker/main";
import { send } from "../../../worker/parts";
import { levelFor, levelWithin, paintPlaced } from "../../../worker/pixels";
import { letEventsIn, sleep } from "../../../worker/slices";
import type { Downloader } from "./downloader";
import type { Entry } from "./gop-store";
import { GOPS_AHEAD } from "./scheduler";
import type { SeriesState } from "./series-state";

/** The page's bitmaps may have this many pixels, or about 100 MB. More frames are shown coarser. */
const MOST_PIXELS = 24e6;
/** The first draft of a loop has this many pixels, which even a slow phone paints at once. */
const DRAFT_PIXELS = 1e5;
const LARGEST_SIDE = 4096;
const BACKDROP_SIDE = 200;
/** This is the margin that `paintPlaced` reads. */
const MARGIN = 8;
/** Milliseconds: for the display network in each band, once no packets are coming. */
const TIME_ALLOWED = 100;
const SHORTEST_REST = 40;
const REPLAY_WAIT = 400;
/** The one frame on a paused screen is a job of its own, under this key. */
const CLOSE_UP = -1;

/** What a job was last done from. */
interface Memo {
  look: string;
  bytes: number;
  refined: boolean;
  time: number;
  level: number;
  /** Too little had come to show any frame. */
  blank: boolean;
}
type Job = [key: number, entry: Entry, frames: Frames, level: number, look: string];

export class FrameRenderer {
  private readonly memos = new Map<number, Memo>();
  private busy = false;
  private due = false;
  /** Levels by which a playing video is coarsened, where this device cannot keep up. */
  private coarsening = 0;
  /** The most pixels to paint for a group of a loop that has just been opened. */
  private draft = DRAFT_PIXELS;
  private firstPaintedAt?: number;

  constructor(
    private readonly state: SeriesState,
    private readonly downloader: Downloader,
  ) {}

  /** The page has dropped the frames outside these, or without any all. */
  keepOnly(kept?: Frames): void {
    for (const key of this.memos.keys()) {
      const entry = this.state.store.holding(key);
      if (!kept || entry?.first !== key || !countOf(between(kept, key, entry.stop)))
        this.memos.delete(key);
    }
  }

  async refresh(): Promise<void> {
    this.due = true;
    if (this.busy) return;
    this.busy = true;
    while (this.due && this.state.isOpen()) {
      const started = now();
      const { scene } = painter;
      const job = scene && this.nextJob(scene);
      const isNew = job && this.state.isLive && !this.isPainted(job[0]);
      this.due = !!job;
      // A group that cannot be decoded has been forgotten, and will be fetched again.
      if (job)
        await this.paintJob(job, scene).catch(
          (error) => this.state.store.holding(job[1].first) === job[1] && reportError(error),
        );
      if (job) await this.rest(isNew ? 0 : now() - started, scene);
    }
    this.busy = false;
  }

  /** While packets come, resting as long as a job took leaves them half of the time. */
  private async rest(seconds: number, scene: Scene): Promise<void> {
    const end = now() + seconds;
    const { playing } = this.state.playback;
    const isUndisturbed = () => scene === painter.scene && playing === this.state.playback.playing;
    do await sleep(SHORTEST_REST);
    while (now() < end && !this.isIdle && isUndisturbed());
  }

  private isPainted(key: number): boolean {
    return this.memos.get(key)?.blank === false;
  }

  private get isIdle(): boolean {
    return !this.downloader.isFetching && !this.state.isLive;
  }

  private *jobs(scene: Scene): Generator<Job> {
    const { store, kept, head, playback, described, isLive } = this.state;
    if (!kept || !described) return;
    const area = areaIn(described, scene);
    const finest = max(
      levelFor(described, scene.shrinkage),
      levelWithin(described, area, LARGEST_SIDE),
    );
    const entries = store.within(kept);
    // A clip is rendered in the order in which it will play, and scans from the newest backward.
    if (this.state.isClip)
      entries.sort((one, other) => +(one.stop <= head) - +(other.stop <= head));
    else {
      const isLookedAt = ({ first, stop }: Entry) =>
        !playback.playing && first <= head && head < stop;
      entries.reverse().sort((one, other) => +isLookedAt(other) - +isLookedAt(one));
    }
    const { runStart } = this.state.position;
    const dropped = entries.filter(({ stop }) => stop <= runStart);
    const count = this.state.position.video
      ? GOPS_AHEAD * (entries[0]?.gop.count ?? 1)
      : countOf(between(kept, runStart)) + dropped.reduce((sum, { gop }) => sum + gop.count, 0);
    const fitting = (frames: number, pixels: number, from: number) => {
      let level = from;
      while (frames * areaOf(divided(area, 1 << level)) > pixels && level < described.coarsest)
        level++;
      return level;
    };
    const level = fitting(count, MOST_PIXELS, finest);
    for (const entry of entries) {
      const frames = between(kept, entry.first, entry.stop);
      const look = JSON.stringify([area, scene.contrast, level, frames, entry.gop.id]);
      const own = this.state.position.video
        ? min(level + (isLive ? this.coarsening : 0), described.coarsest)
        : fitting(countOf(frames), this.draft, level);
      const isStale = this.memos.get(entry.first)?.look !== look && countOf(frames) > 1;
      if (!playback.playing && has(frames, head) && (own + this.coarsening > finest || isStale)) {
        yield [CLOSE_UP, entry, [head, head + 1, 1], finest, look + head];
      }
      if (this.isPainted(entry.first) || !this.downloader.isArriving(entry))
        yield [entry.first, entry, frames, own, look];
    }
  }

  private isMissing([key, { gop }, , , look]: Job): boolean {
    const memo = this.memos.get(key);
    return memo?.look !== look || (memo.blank && memo.bytes !== gop.bytes);
  }

  /** Those that are missing from the screen go first, and then the longest neglected. */
  private nextJob(scene: Scene): Job | undefined {
    let oldest: [Job, number] | undefined;
    for (const job of this.jobs(scene)) {
      if (this.isMissing(job)) return job;
      const { bytes, refined, time, level } = this.memos.get(job[0]) as Memo;
      const isDraft = level > job[3] && !this.state.isLive;
      const stale = bytes !== job[1].gop.bytes || isDraft || (this.isIdle && !refined);
      if (stale && (!oldest || time < oldest[1])) oldest = [job, time];
    }
    return oldest?.[0];
  }

  private async paintJob([key, entry, frames, level, look]: Job, scene: Scene): Promise<void> {
    const { state, memos } = this;
    const { first, gop } = entry;
    const opening = state.store.open(gop);
    // A long replay shows its progress, unless the page has already seen more.
    await Promise.race([opening, sleep(REPLAY_WAIT)]);
    const journal = gop.journal?.bytes === gop.bytes ? gop.journal : await opening;
    const [held, started] = [journal.held, now()];
    const own = tabulate(countOf(frames), (at) => frames[0] + at * frames[2] - first).filter(
      (frame) => held.partAt(frame).showable || (state.isLive && held.holdings[0]),
    );
    const isRepeat = memos.get(key)?.look === look && this.isPainted(key);
    const refined = this.isIdle && memos.get(key)?.look === look;
    const memo = { look, bytes: gop.bytes, refined, time: started, level, blank: !own.length };
    const mustFinish = key === CLOSE_UP || !this.isPainted(key);
    memos.set(key, memo);
    if (refined) trimCorrections();
    const needed = () => {
      // Only every other try gives way to a new scene, or a steady drag would never see a frame.
      if (!mustFinish && JSON.stringify(scene) !== JSON.stringify(painter.scene)) memos.delete(key);
      // Sharpening one group of a video must not make the next one late.
      if (isRepeat && state.isLive && [...this.jobs(scene)].some((job) => this.isMissing(job)))
        memos.set(key, { ...memo, bytes: 0 });
      return state.isOpen() && memos.get(key) === memo;
    };
    const [whole] = held.still.bounds;
    const area = areaIn(held.still, scene);
    const backdrops = [];
    if (!contains(area, whole)) {
      const coarse = max(level, levelWithin(held.still, whole, BACKDROP_SIDE));
      for await (const placed of bitmapsOf(held, own, coarse, whole, scene, 0, needed))
        backdrops.push(placed);
    }
    const marks = gop.marks.length > gop.count ? gop.marks : [];
    let at = 0;
    for await (const detail of bitmapsOf(
      held,
      own,
      level,
      area,
      scene,
      refined ? TIME_ALLOWED : 0,
      needed,
    )) {
      const [frame, backdrop] = [own[at], backdrops[at++]];
      if (this.hasCloseUp(first + frame, level, look)) continue;
      const lasts = marks[frame + 1] - marks[frame];
      const rendered = {
        frame: first + frame,
        detail,
        backdrop,
        time: gop.marks[frame],
        lasts: lasts >= 0 ? lasts : undefined,
      };
      send(
        { kind: "rendered", rendered },
        backdrop ? [detail.bitmap, backdrop.bitmap] : [detail.bitmap],
      );
    }
    if (key === CLOSE_UP) return;
    if (has(frames, state.head) && !this.hasCloseUp(state.head, level, look))
      memos.delete(CLOSE_UP);
    if (!at || at < own.length) return;
    this.state.renderSeconds = now() - started;
    this.refineDraft(started);
    const share =
      (1000 * this.state.renderSeconds * state.playback.speed) / (marks[gop.count] - marks[0]);
    if (state.isLive && own[1])
      this.coarsening = max(0, this.coarsening + +(share > 0.6) - +(share < 0.1));
  }

  /** Whether a frame is held still on screen, and is finer there than at `level`. */
  private hasCloseUp(frame: number, level: number, look: string): boolean {
    const { playback, head } = this.state;
    const memo = this.memos.get(CLOSE_UP);
    return !playback.playing && frame === head && memo?.look === look + head && memo.level < level;
  }

  /**
   * A level finer takes four times as long, and shows nothing that comes meanwhile. A loop changes
   * ever more slowly as it sharpens, so a job may take as long as the loop has been on screen.
   */
  private refineDraft(started: number): void {
    this.firstPaintedAt ??= started;
    if (this.isIdle) this.draft = Infinity;
    else if (4 * this.state.renderSeconds < max(1, now() - this.firstPaintedAt)) this.draft *= 4;
  }
}

/** A bitmap of each frame in turn, for as long as they are `needed`. */
async function* bitmapsOf(
  held: Gop,
  frames: number[],
  level: number,
  area: Rect,
  { contrast }: Scene,
  timeAllowed: number,
  needed: () => boolean,
) {
  const { bounds, extras } = held.still;
  const window = overlap(grown(divided(area, 1 << level), MARGIN), bounds[level]);
  const steps = rebuildFrames(
    held,
    held.expected(timeAllowed),
    extras.chart ? [] : frames,
    level,
    window,
  );
  let step = steps.next();
  for (; !step.done && needed(); step = steps.next()) await letEventsIn();
  if (!step.done) return;
  held.rebuilt = [level, window, step.value];
  try {
    for (const frame of frames) {
      const placed = await paintPlaced(
        new Display(held.partAt(frame), 0),
        level,
        area,
        contrast,
        needed,
      );
      if (!placed) return;
      yield { ...placed, kept: true };
    }
  } finally {
    held.rebuilt = undefined;
  }
}
