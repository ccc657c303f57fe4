/** Turns the page's view of a series into one request after another, for the session to fetch. */

import type { Frames, Status, View } from "../../../api";
import { basisOn } from "../../../codec/loops/relevance";
import { round } from "../../../codec/numbers";
import { sweepFor } from "../../../codec/view";
import type { Asked } from "../../../protocol/receiver";
import { session } from "../../../worker/main";
import { between, countOf } from "../frames";
import { Live } from "./deadlines";
import type { Copy, Entry } from "./gop-store";
import { type Itinerary, Tour, Turn, turnOf } from "./scheduler";
import type { Series } from "./series";
import { type Errand, lastAnswered } from "./series-messages";
import { Watcher } from "./watcher";

/** Any answer says where its group lies, and this is the shortest. */
const GLANCE: View = { size: [1, 1], sharp: true };

export class Courier {
  /** The group that the turn in hand is for, if it is known. */
  target?: Copy;
  readonly watcher = new Watcher(
    (news) => this.series.hear(news),
    () => session.proceed(),
  );
  private view = session.wanted;
  private ticket = session.ticket;
  /** What the itinerary was made for. */
  private purpose = "";
  private itinerary?: Itinerary;
  private turn?: Turn;
  private misfits = 0;
  private inDoubt = false;
  /** The itinerary had no more to fetch when it was last asked. */
  private isDone = false;
  private errands = 0;

  constructor(private readonly series: Series) {}

  get isFetching(): boolean {
    return session.line?.receiver.idle === false || (!!this.turn && !session.wanted);
  }

  /** Whether a playing video should wait for more of a group before it is painted. */
  isArriving(entry: Entry): boolean {
    const answering = session.line?.receiver.answering;
    return entry === lastAnswered() && !!answering && !!this.itinerary?.canWait?.(entry);
  }

  want(view: View | undefined, ticket: number): void {
    [this.view, this.ticket, this.turn, this.misfits] = [view, ticket, undefined, 0];
    this.isDone = false;
    this.proceed();
    if (!this.turn) session.want();
  }

  /** The series is not as it was. */
  rethink(isReplaced: boolean): void {
    if (isReplaced) this.purpose = "";
    [this.turn, this.isDone] = [undefined, false];
  }

  /** A request did not fit the series, which may have been replaced. Returns whether to try anew. */
  doubt(): boolean {
    if (!this.view || this.misfits++) return false;
    [this.inDoubt, this.turn] = [true, undefined];
    session.wanted = undefined;
    return true;
  }

  proceed(): void {
    const { view, series } = this;
    if (!view || !series.archive) return;
    const { chosen, head, place, playback } = series;
    const { from, to, step, follow } = playback;
    // A box is for all frames. Otherwise a video that is paused has only its one frame sharpened.
    const isVideo = place.video && !!view.size;
    const alone = isVideo && !playback.playing;
    const cap = (view.size && follow) || Infinity;
    const purpose = JSON.stringify([view, from, to, step, cap, alone && head]);
    if (purpose !== this.purpose) {
      [this.purpose, this.turn] = [purpose, undefined];
      this.itinerary = isVideo && !alone ? new Live(series, view) : new Tour(series, view, cap);
    }
    const { itinerary, turn } = this;
    if (turn && itinerary?.isOver?.(turn)) this.finish(turn);
    if (this.turn) return;
    if (this.inDoubt || !chosen) {
      this.begin(new Turn(GLANCE, this.inDoubt ? [0, 1 << 24, 1] : series.wished));
    } else {
      const next = itinerary?.next(alone ? [head, head + 1, 1] : chosen);
      if (next) this.begin(next);
      else {
        const wasDone = this.isDone;
        this.isDone = true;
        if (!wasDone) session.want();
      }
    }
  }

  private async begin(turn: Turn): Promise<void> {
    [this.turn, this.isDone] = [turn, false];
    this.target = this.series.archive.holding(turn.frames[0])?.copy;
    const errand = await this.errandFor(turn.view, turn.frames);
    turn.carriedBy(errand);
    if (turn === this.turn && this.series.isOpen) session.want(errand);
  }

  /** Resolves once the groups that it needs are decoded. */
  private async errandFor(view: View, frames: Frames): Promise<Errand> {
    const { archive, place } = this.series;
    const groupOf = async (entry?: Entry) =>
      entry && (await archive.open(entry.copy).catch(() => {}))?.held;
    const entry = archive.holding(frames[0]);
    const first = entry?.first ?? frames[0];
    const isEmpty = !(await groupOf(entry))?.holdings[0] && view !== GLANCE;
    const before = isEmpty && first > place.runStart ? archive.holding(first - 1) : undefined;
    const group = await groupOf(before);
    const sweep = group && sweepFor(group.still, view);
    const basis =
      before &&
      sweep &&
      basisOn(before.copy.id, group, before.copy.basis, [sweep.region, sweep.coarseness]);
    // The session takes two views that are alike for one.
    return { ...view, frames, basis, serial: ++this.errands } as Errand;
  }

  begun(asked: Asked, entry: Entry, askAgain: boolean): void {
    const turn = turnOf(asked.wanted);
    if (!turn || turn !== this.turn) return;
    const isGlance = turn.view === GLANCE;
    [turn.entry, turn.tally.left] = [entry, asked.estimate];
    if (isGlance) this.inDoubt = false;
    else this.itinerary?.begun(turn, entry);
    if (isGlance || askAgain) this.turn = undefined;
  }

  /** An answer is done, or has had its ration. */
  ended(asked: Asked, done: boolean): void {
    const turn = turnOf(asked.wanted);
    if (asked.quoted) return;
    if (turn && turn === this.turn) {
      turn.tally.done = done;
      this.finish(turn);
    }
    if (asked.wanted === session.wanted) session.want();
  }

  private finish(turn: Turn): void {
    this.turn = undefined;
    if (turn.entry) this.itinerary?.ended(turn, turn.entry);
  }

  /** From the server's estimates for the first and the last of the groups that have been met. */
  async quote(view: View): Promise<number | undefined> {
    const { chosen, archive } = this.series;
    if (!chosen) return;
    const met = [...archive.entries.values()]
      .map(({ first, stop }) => between(chosen, first, stop))
      .filter(countOf)
      .sort(([first], [second]) => first - second);
    let [bytes, count] = [0, 0];
    for (const frames of new Set([met[0], met[met.length - 1]])) {
      bytes += (frames && (await session.quote(await this.errandFor(view, frames)))) ?? Number.NaN;
      count += frames && countOf(frames);
    }
    return bytes >= 0 ? round((bytes * countOf(chosen)) / count) : undefined;
  }

  amend(status: Status): void {
    const { view, series, watcher, isDone } = this;
    const { chosen, playback } = series;
    status.ticket = this.ticket;
    if (isDone && playback.follow && view?.size && session.url && !this.isFetching) {
      watcher.tend(series.place, session.url);
    } else watcher.rest();
    if (isDone) status.state = watcher.trouble ?? "done";
    else if (view && status.state === "idle") status.state = "streaming";
    else if (status.state === "connecting" && status.plain && this.errands > 1)
      status.state = "streaming";
    status.bytesLeft = isDone ? 0 : chosen && this.itinerary?.bytesLeft?.(chosen);
  }
}
