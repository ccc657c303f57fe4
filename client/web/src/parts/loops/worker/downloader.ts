/** Turns the page's view of a series into one request after another, for the session to fetch. */

import type { Frames, Status, View } from "../../../api";
import { between, countOf, lastOf } from "../../../codec/loops/frames";
import { chainOn, type ReferenceChain } from "../../../codec/loops/relevance";
import { round } from "../../../codec/numbers";
import { sweepFor } from "../../../codec/view";
import type { Connection } from "../../../protocol/connection";
import { AT_LIMIT, DONE } from "../../../protocol/messages";
import { now } from "../../../protocol/pacer";
import type { LinkEvent, ViewRequest } from "../../../protocol/request";
import { HANDSHAKE } from "../../../protocol/transports";
import { pageWish, session } from "../../../worker/main";
import { Deadlines } from "./deadlines";
import type { Entry, StoredGop } from "./gop-store";
import { type Demand, Scheduler, Turn } from "./scheduler";
import type { SeriesState } from "./series-state";
import type { Watcher } from "./watcher";

/** Any answer says where its group lies, and this view has the shortest one. */
const PROBE: View = { size: [1, 1], sharp: true };
/** While a series is followed, this share of the budget is kept for the scans to come. */
const KEPT_FOR_NEWS = 0.5;
/** Between turns, a followed series is checked for new scans after so many seconds. */
const CHECKED_AFTER = 3;

export interface GopRequest extends ViewRequest {
  /** It is offered if nothing is held of the group. */
  chain?: ReferenceChain;
}

export class Downloader {
  /** The group that the current turn is for, if it is known. */
  target?: StoredGop;
  /** What the scheduler was made for. */
  private purpose = "";
  private scheduler?: Scheduler;
  /** It is set while a video plays. */
  private deadlines?: Deadlines;
  private turn?: Turn;
  private lastHead = 0;
  private misfits = 0;
  private inDoubt = false;
  /** The wished frames that the server refused, until it is known that the series is still there. */
  private refused?: Frames;
  /** A connection serves a series as it stood at its last watch. This one is due for another. */
  private outdated?: Connection;
  private checkedAt = now();
  /** Whether the scheduler had no more to fetch when it was last asked. */
  private isDone = false;
  private turns = 0;

  constructor(
    private readonly state: SeriesState,
    private readonly watcher: Watcher,
  ) {}

  get isFetching(): boolean {
    return session.connection?.receiver.idle === false || (!!this.turn && !session.wanted);
  }

  /** Whether a playing video should wait for more of a group before it is rendered. */
  isArriving(entry: Entry): boolean {
    const answering = session.connection?.receiver.answering;
    return entry === this.state.answered && !!answering && !!this.deadlines?.canWait(entry);
  }

  /** The page wants another view, or none. */
  rewant(): void {
    [this.turn, this.misfits, this.isDone] = [undefined, 0, false];
    this.proceed();
    if (!this.turn) session.want();
  }

  /** The series has changed, so the current turn may no longer be the right one. */
  rethink(isReplaced: boolean): void {
    if (isReplaced) this.purpose = "";
    [this.turn, this.isDone] = [undefined, false];
  }

  /** A request did not fit the series, which may have been replaced. Returns whether to ask anew. */
  doubt(): boolean {
    if (!pageWish.view || this.misfits++) return false;
    this.refused = this.state.chosen ? undefined : this.turn?.frames;
    [this.inDoubt, this.turn] = [true, undefined];
    session.wanted = undefined;
    return true;
  }

  /** The server has said how the series now stands. */
  heard(): void {
    [this.outdated, this.checkedAt] = [undefined, now()];
  }

  /** Does what is due. */
  proceed(): void {
    const { view } = pageWish;
    const { state } = this;
    if (!view || !state.store) return;
    const scheduler = this.schedulerFor(view);
    const demand = this.demandFor(view);
    const { deadlines, turn } = this;
    const wentBack = !!deadlines && state.head < this.lastHead;
    this.lastHead = state.head;
    if (turn && deadlines && (wentBack || deadlines.isOver(turn))) this.finish(turn, false);
    else if (turn && !deadlines && demand && scheduler.mustYield(turn, demand)) {
      this.turn = undefined;
    }
    if (wentBack) scheduler.rewind();
    if (this.mustCatchUp) this.turn = undefined;
    if (this.turn) return;
    const next = this.nextTurn(scheduler, demand);
    const wasDone = this.isDone;
    this.isDone = !next;
    if (next) this.begin(next, view);
    else if (!wasDone) session.want();
  }

  handle(event: LinkEvent): void {
    if (event.kind === "notice" && event.standing === "grown") this.outdated = session.connection;
    const { asked } = event;
    if (!asked || asked.quoted) return;
    const turn = asked.request.quota === this.turn ? this.turn : undefined;
    if (event.kind === "started" && turn) this.started(turn, event.estimate);
    if (event.kind === "packet") turn?.countPacket(event.size);
    if (event.kind !== "ended") return;
    // At the end of the budget or of plain HTTP's credit, the session keeps the request.
    if (event.reason !== DONE && !(event.reason === AT_LIMIT && asked.endsAtQuota)) return;
    if (turn) this.finish(turn, event.reason === DONE, event.headerSize);
    if (asked.request === session.wanted) session.want();
  }

  /** It goes by the server's estimates for the first and the last of the groups that were met. */
  async quote(view: View): Promise<number | undefined> {
    const { fetched, store } = this.state;
    const met = fetched && store.within(fetched);
    if (!met?.length) return;
    let [bytes, count] = [0, 0];
    for (const { first, stop } of new Set([met[0], met[met.length - 1]])) {
      const frames = between(fetched as Frames, first, stop);
      const estimate = await session.quote(await this.requestFor(view, frames));
      if (estimate === undefined) return;
      bytes += estimate;
      count += countOf(frames);
    }
    return round((bytes * countOf(fetched as Frames)) / count);
  }

  amend(status: Status): void {
    const { state, watcher, isDone } = this;
    const { view } = pageWish;
    const mayWatch = isDone && (this.mustCatchUp || !this.isFetching);
    if (mayWatch && this.isFollowing && session.url) {
      watcher.tend(state.position, session.url, this.mustCatchUp);
    } else watcher.rest();
    // Between two turns the session is idle, and over plain HTTP it connects for each.
    const isBetweenTurns =
      status.state === "idle" || (status.state === "connecting" && status.plain && this.turns > 1);
    const demand = view && this.demandFor(view);
    if (this.mustCatchUp) status.state = watcher.trouble ?? "streaming";
    else if (isDone)
      status.state = watcher.trouble ?? (demand && countOf(demand.frames) ? "done" : "idle");
    else if (view && isBetweenTurns) status.state = "streaming";
    status.bytesLeft = isDone ? 0 : demand && this.scheduler?.bytesLeft(demand);
  }

  /** A box goes ahead of following. */
  private get isFollowing(): boolean {
    return !!this.state.playback.follow && !!pageWish.view?.size;
  }

  /** Whether the turns must wait while the watcher brings the connection up to date. */
  private get mustCatchUp(): boolean {
    return this.isFollowing && !!this.outdated && this.outdated === session.connection;
  }

  private nextTurn(scheduler: Scheduler, demand?: Demand): Turn | undefined {
    const { wished, telling } = this.state;
    if (this.mustCatchUp) return;
    if (this.inDoubt || !demand) return new Turn("probe", this.inDoubt ? undefined : wished);
    if (telling !== undefined) return new Turn("probe", [telling, telling + 1, 1]);
    const next = scheduler.next(demand);
    const { connection } = session;
    // While nothing is fetched, the watcher keeps it up to date.
    if (this.isDone) this.checkedAt = now();
    const isDue =
      this.isFollowing && connection?.plain === false && now() - this.checkedAt > CHECKED_AFTER;
    if (!next || !isDue) return next;
    this.outdated = connection;
  }

  /** A box is for all frames. Otherwise only the frame on screen of a paused video is sharpened. */
  private isForOneFrame(view: View): boolean {
    return this.state.position.video && !!view.size && !this.state.playback.playing;
  }

  private schedulerFor(view: View): Scheduler {
    const { state } = this;
    const { from, to, step, follow } = state.playback;
    const cap = (view.size && follow) || Infinity;
    const isLive = state.isLive && !!view.size;
    const order = isLive ? "live" : state.isClip ? "playing order" : "newest first";
    const frame = this.isForOneFrame(view) && state.head;
    const purpose = JSON.stringify([view, from, to, step, cap, order, frame, state.isOneEdition]);
    if (purpose !== this.purpose || !this.scheduler) {
      [this.purpose, this.turn] = [purpose, undefined];
      this.scheduler = new Scheduler({ order, exact: !view.sharp, cap });
      this.deadlines = isLive ? new Deadlines(state) : undefined;
    }
    return this.scheduler;
  }

  /** Returns nothing while the run of the wished frames is not known. */
  private demandFor(view: View): Demand | undefined {
    const { fetched, focus, store, playback } = this.state;
    if (!fetched) return;
    const frames: Frames = this.isForOneFrame(view) ? [focus, focus + 1, 1] : fetched;
    const reserves = this.isFollowing && session.allowance < Infinity;
    const isLookedAt = !playback.playing && playback.frame !== undefined;
    return {
      frames,
      gops: store.within(frames),
      focus: this.deadlines || isLookedAt ? focus : undefined,
      room: session.room,
      opening: session.connection ? 0 : HANDSHAKE,
      reserve: reserves ? KEPT_FOR_NEWS * session.allowance : 0,
    };
  }

  private async begin(turn: Turn, view: View): Promise<void> {
    const { frames, goal } = turn;
    this.turn = turn;
    this.turns++;
    this.target = frames && this.state.store.holding(frames[0])?.gop;
    this.deadlines?.begin(turn, session.plain, session.pacer.linkRate);
    const own = goal === "probe" ? PROBE : { ...view, sharp: goal === "sharp" };
    const request = await (frames ? this.requestFor(own, frames) : own);
    if (turn === this.turn && this.state.isOpen()) session.want({ ...request, quota: turn });
  }

  /** Resolves once the groups that the request needs are decoded. */
  private async requestFor(view: View, frames: Frames): Promise<GopRequest> {
    const { store, position } = this.state;
    const heldOf = async (entry?: Entry) =>
      entry && (await store.open(entry.gop).catch(() => {}))?.held;
    const entry = store.holding(frames[0]);
    const first = entry?.first ?? frames[0];
    const isEmpty = !(await heldOf(entry))?.holdings[0] && view !== PROBE;
    const before = isEmpty && first > position.runStart ? store.holding(first - 1) : undefined;
    const reference = await heldOf(before);
    if (!before || !reference) return { ...view, frames };
    const { region, coarseness } = sweepFor(reference.still, view);
    const chain = chainOn(before.gop.id, reference, before.gop.chain, [region, coarseness]);
    return { ...view, frames, chain };
  }

  private started(turn: Turn, estimate: number): void {
    const { answered, position } = this.state;
    const demand = pageWish.view && this.demandFor(pageWish.view);
    if (turn.frames) this.misfits = 0;
    else this.inDoubt = false;
    // A series that is still as long has refused those frames because it has dropped them.
    const { refused } = this;
    if (refused && lastOf(refused) < position.runStart) this.state.droppedBefore = refused[1];
    this.refused = undefined;
    if (answered) this.deadlines?.started(answered);
    const stands = answered && demand && this.scheduler?.started(turn, answered, estimate, demand);
    if (!stands) this.turn = undefined;
  }

  private finish(turn: Turn, done: boolean, headerSize?: number): void {
    this.turn = undefined;
    this.scheduler?.ended(turn, done, headerSize);
  }
}
