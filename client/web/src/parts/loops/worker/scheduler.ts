/**
 * Shares a budget among the groups of a series. It does no I/O and reads no clock.
 *
 * A scan that is followed goes ahead of all else, and then the frame that the user has stopped on.
 * The other groups take turns in rounds that grow, so that all of them sharpen together. Scans go
 * from the newest backward, in blocks. The groups of a clip go in the order in which they play.
 */

import type { Frames } from "../../../api";
import { between, countOf, has, lastOf } from "../../../codec/loops/frames";
import { clamp, floor, max, min, round } from "../../../codec/numbers";
import type { Quota } from "../../../protocol/request";

/** The groups of a playing video that are fetched and kept, counting the one on screen. */
export const GOPS_AHEAD = 4;
/** The bytes for each frame of a group. Each turn costs a round trip, so rounds grow fast. */
const FIRST_ROUND = 300;
const GROWTH = 3;
/** A lone scan has no neighbours in its group to share bits with, so its first turn is longer. */
const FIRST_OF_A_SCAN = [600, 1500] as const;
/** The scan that is looked at longest gets the share of so many others. */
const WATCHED_WEIGHT = 3;
/** The frame that the user stops on may take this share of what is left, before the others go on. */
const FOCUS_SHARE = 1 / 3;
/** Fewer bytes are not worth a round trip. */
const WORTH_ASKING = 400;
/** A START with a usual header, a few coefficients and an END. */
const SMALLEST_ANSWER = 130;

/** The frames of a group. */
export interface Span {
  first: number;
  stop: number;
}

export interface Policy {
  /** A "live" video is fetched just ahead of the player, and each group gets one turn. */
  order: "newest first" | "playing order" | "live";
  exact: boolean;
  /** The most bytes for each frame. It is finite while the series is followed. */
  cap: number;
}

/** How things stand at the moment of a choice. */
export interface Demand {
  frames: Frames;
  /** The groups that have been met among those frames, in order. */
  gops: Span[];
  /** The frame that the user has stopped on, or the one that a live video is at. */
  focus?: number;
  /** The bytes that are left of the budget, and those that opening a connection would take. */
  room: number;
  opening: number;
  /** The part of that room which is kept for the newest scan and the focus. */
  reserve?: number;
}

/** What a group has had of a view. */
class Account {
  spent = 0;
  /** The server's estimate of the bytes to come. */
  expected?: number;
  done = false;
  /** Whether it has had the long turn that the focus gets. */
  wasFocus = false;
  /** The size of the group's header, if that has not fitted a quota. */
  headerSize = 0;
}

/** The wanted frames of one group, or of a stretch of groups that have not been met. */
type Stretch = [frames: Frames, gop?: Span];

/** One request for the first group that `frames` touch. */
export class Turn implements Quota {
  /** The START says which group that is. */
  gop?: Span;
  hasPackets = false;
  isForFocus = false;
  private spent = 0;

  /** A "probe" only asks where its group lies. */
  constructor(
    readonly goal: "probe" | "sharp" | "exact",
    readonly frames: Frames | undefined,
    public quota = Infinity,
    readonly account = new Account(),
    readonly overlaps = false,
  ) {}

  get available(): number {
    return max(this.quota - this.spent, SMALLEST_ANSWER + this.account.headerSize);
  }

  charge(bytes: number): void {
    this.spent += bytes;
    this.account.spent += bytes;
  }

  countPacket(bytes: number): void {
    const { account } = this;
    this.hasPackets = true;
    account.expected = max((account.expected ?? 0) - bytes, bytes);
  }
}

export class Scheduler {
  /** Both go by a group's first frame. */
  private readonly accounts = new Map<number, Account>();
  private readonly served = new Set<number>();
  private rounds = 0;
  /** Until a group is met, it is taken to have as many frames as the last one. */
  private usualCount = 1;
  private unmet = new Account();
  /** Several groups are all made sharp before any is made exact. */
  private exactDue = false;

  constructor(private readonly policy: Policy) {}

  /** Returns nothing if there is nothing to fetch for now. */
  next(demand: Demand): Turn | undefined {
    const { order, exact } = this.policy;
    if (order === "live") return this.nextLive(demand);
    const open = this.unfinished(demand);
    if (!open.length) {
      if (!exact || this.exactDue) return;
      this.exactDue = true;
      this.accounts.clear();
      this.served.clear();
      return this.next(demand);
    }
    const urgent = this.urgentIn(open, demand);
    if (!urgent && demand.reserve && demand.room - demand.reserve < WORTH_ASKING) return;
    if (!urgent && !open.some(this.isDue)) {
      this.rounds++;
      this.served.clear();
    }
    const due = open.filter(this.isDue);
    const usual = due[order === "newest first" ? due.length - 1 : 0];
    return this.turnFor(
      urgent ?? holding(due, demand.focus) ?? usual,
      demand,
      due,
      open.length > 1,
    );
  }

  /** A turn's START has come. Returns false if the turn must be made again, now that more is known. */
  started(turn: Turn, gop: Span, estimate: number, { frames }: Demand): boolean {
    const countIn = (some: Frames) => countOf(between(some, gop.first, gop.stop));
    this.usualCount = countIn(frames) || this.usualCount;
    if (turn.goal === "probe" || !turn.frames) return false;
    if (turn.account === this.unmet) this.unmet = new Account();
    turn.gop = gop;
    turn.account.expected = estimate;
    this.accounts.set(gop.first, turn.account);
    return this.policy.order === "live" || countIn(turn.frames) >= countIn(frames);
  }

  /** A turn is over. `headerSize` is set if it never started, as the header passed its quota. */
  ended({ gop, account, isForFocus }: Turn, done: boolean, headerSize = 0): void {
    account.done = done;
    account.wasFocus ||= isForFocus && !!gop;
    account.headerSize = max(account.headerSize, headerSize);
    if (gop) this.served.add(gop.first);
  }

  /** Whether a turn should give way at once to a frame that goes ahead of the rounds. */
  mustYield({ frames }: Turn, demand: Demand): boolean {
    const [urgent] = this.urgentIn(this.unfinished(demand), demand) ?? [];
    return !!frames && !!urgent && !countOf(between(frames, urgent[0], urgent[1]));
  }

  /** A live video has gone back, and what is played again gets sharper. */
  rewind(): void {
    this.served.clear();
  }

  bytesLeft(demand: Demand): number | undefined {
    if (this.policy.order === "live") return;
    let [bytes, told, all] = [0, 0, 0];
    for (const [frames, gop] of this.unfinished(demand)) {
      const account = gop && this.accounts.get(gop.first);
      all += countOf(frames);
      if (account?.expected === undefined) continue;
      bytes += min(account.expected, this.policy.cap * countOf(frames) - account.spent);
      told += countOf(frames);
    }
    return told ? round((bytes * all) / told) : undefined;
  }

  private readonly isDue = ([, gop]: Stretch) => !gop || !this.served.has(gop.first);

  /** The newest frame, if it is followed. */
  private followedIn({ frames }: Demand): number | undefined {
    const { order, cap } = this.policy;
    return order === "newest first" && cap < Infinity ? lastOf(frames) : undefined;
  }

  private urgentIn(open: Stretch[], demand: Demand): Stretch | undefined {
    const focused = holding(open, demand.focus);
    const isOwed = focused && !this.accountOf(focused[1]).wasFocus;
    return holding(open, this.followedIn(demand)) ?? (isOwed ? focused : undefined);
  }

  private accountOf(gop?: Span): Account {
    return (gop && this.accounts.get(gop.first)) ?? this.unmet;
  }

  private unfinished({ frames, gops }: Demand): Stretch[] {
    return stretchesOf(frames, gops).filter(([own, gop]) => {
      const account = gop && this.accounts.get(gop.first);
      if (!account) return true;
      return !account.done && this.policy.cap * countOf(own) - account.spent >= WORTH_ASKING;
    });
  }

  private turnFor([own, gop]: Stretch, demand: Demand, due: Stretch[], othersWait: boolean): Turn {
    const { order, exact, cap } = this.policy;
    const count = gop ? countOf(own) : min(this.usualCount, countOf(own));
    const followed = this.followedIn(demand) ?? -1;
    const { focus = -1, room, reserve = 0 } = demand;
    let frames = own;
    if (!gop) {
      // The server answers from the group of the first frame that a request names.
      const backward = count > 1 ? lastOf(own) : startOfBlock(own, lastOf(demand.frames));
      const usual = order === "newest first" ? backward : own[0];
      const start = [followed, focus].find((frame) => has(own, frame)) ?? usual;
      frames = between(own, start, order === "newest first" ? start + 1 : own[1]);
      if (count > 1 && start !== own[0]) return new Turn("probe", frames);
    }
    const watched = demand.focus ?? (order === "newest first" ? lastOf(demand.frames) : -1);
    const bonus = count === 1 && frames[0] === watched ? WATCHED_WEIGHT - 1 : 0;
    const waiting = due.reduce((sum, [each]) => sum + countOf(each), bonus);
    const each = max(0, room - reserve) / max(1, waiting);
    const first = count > 1 ? FIRST_ROUND : clamp(each / GROWTH, ...FIRST_OF_A_SCAN);
    const inRound = (count + bonus) * min(each, first * GROWTH ** this.rounds);
    const account = this.accountOf(gop);
    const isForFocus = has(frames, focus) && !account.wasFocus;
    const share = max(WORTH_ASKING, inRound, isForFocus ? FOCUS_SHARE * room : 0);
    this.exactDue ||= count === countOf(demand.frames);
    const isExact = exact && this.exactDue;
    const shares = (othersWait || count < countOf(own)) && !isExact && !has(frames, followed);
    const quota = min(shares ? share : Infinity, cap * count - account.spent - demand.opening);
    const turn = new Turn(isExact ? "exact" : "sharp", frames, quota, account);
    turn.isForFocus = isForFocus;
    return turn;
  }

  private nextLive({ frames, gops, focus = 0, room }: Demand): Turn | undefined {
    const ahead = stretchesOf(between(frames, focus), gops).slice(0, GOPS_AHEAD);
    const stretch = ahead.find(this.isDue);
    if (!stretch) return;
    const [[start], gop] = stretch;
    const rest = between(frames, gop?.first ?? start);
    const count = gop ? countOf(between(rest, 0, gop.stop)) : this.usualCount;
    // One group's share is kept back, to sharpen the frame on which the video ends.
    const quota = (room * count) / (countOf(between(frames, start)) + this.usualCount);
    return new Turn(this.policy.exact ? "exact" : "sharp", rest, quota, this.accountOf(gop), true);
  }
}

/**
 * The scan to fetch next among some that have not been met. A scan is predicted only from the one
 * before it, so each block goes oldest first. Counting back, the blocks have 1, 2, 4, 8... scans.
 */
function startOfBlock(unmet: Frames, newest: number): number {
  const [first, , step] = unmet;
  if (step > 1) return lastOf(unmet);
  const size = 2 ** floor(Math.log2(newest - lastOf(unmet) + 1));
  const start = newest - 2 * (size - 1);
  // A short remainder joins the block, which can then be predicted from any scans that are held.
  return start - first > size / 2 ? start : first;
}

const holding = (stretches: Stretch[], frame = -1) =>
  stretches.find(([frames]) => has(frames, frame));

function stretchesOf(frames: Frames, gops: Span[]): Stretch[] {
  const stretches: Stretch[] = [];
  let from = 0;
  for (const gop of gops) {
    stretches.push([between(frames, from, gop.first)], [between(frames, gop.first, gop.stop), gop]);
    from = gop.stop;
  }
  stretches.push([between(frames, from)]);
  return stretches.filter(([own]) => countOf(own));
}
