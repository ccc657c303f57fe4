/**
 * Shares a budget among the groups of a series. It does no I/O and reads no clock.
 *
 * Groups take turns in rounds that grow, so that all of them sharpen together. In each round the
 * frame that the user is looking at goes first. Scans then go from the newest backward, and the
 * groups of a clip in the order in which they play.
 */

import type { Frames } from "../../../api";
import { between, countOf, has, lastOf } from "../../../codec/loops/frames";
import { clamp, max, min, round } from "../../../codec/numbers";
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
  /** The most bytes for each frame. */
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
}

/** What a group has had of a view. */
class Account {
  spent = 0;
  /** The server's estimate of the bytes to come. */
  expected?: number;
  done = false;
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
    if (!open.some(this.isDue)) {
      this.rounds++;
      this.served.clear();
    }
    const due = open.filter(this.isDue);
    const usual = due[order === "newest first" ? due.length - 1 : 0];
    return this.turnFor(withFocus(due, demand) ?? usual, demand, due, open.length > 1);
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
  ended({ gop, account }: Turn, done: boolean, headerSize = 0): void {
    account.done = done;
    account.headerSize = max(account.headerSize, headerSize);
    if (gop) this.served.add(gop.first);
  }

  /** Whether a turn should give way at once to the frame that the user has stopped on. */
  mustYield({ frames }: Turn, demand: Demand): boolean {
    const { focus } = demand;
    if (!frames || focus === undefined || has(frames, focus)) return false;
    return !!withFocus(this.unfinished(demand).filter(this.isDue), demand);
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
    let frames = own;
    if (!gop) {
      // The server answers from the group of the first frame that a request names.
      const { focus = -1 } = demand;
      const usual = order === "newest first" ? lastOf(own) : own[0];
      const start = has(own, focus) ? focus : usual;
      frames = between(own, start, order === "newest first" ? start + 1 : own[1]);
      if (count > 1 && start !== own[0]) return new Turn("probe", frames);
    }
    const watched = demand.focus ?? (order === "newest first" ? lastOf(demand.frames) : -1);
    const bonus = count === 1 && frames[0] === watched ? WATCHED_WEIGHT - 1 : 0;
    const waiting = due.reduce((sum, [each]) => sum + countOf(each), bonus);
    const fair = (demand.room * (count + bonus)) / waiting;
    const first = count > 1 ? FIRST_ROUND * count : clamp(fair / GROWTH, ...FIRST_OF_A_SCAN);
    const inRound = max(WORTH_ASKING, min(fair, first * GROWTH ** this.rounds));
    this.exactDue ||= count === countOf(demand.frames);
    const isExact = exact && this.exactDue;
    const shares = (othersWait || count < countOf(own)) && !isExact;
    const account = this.accountOf(gop);
    const quota = min(shares ? inRound : Infinity, cap * count - account.spent - demand.opening);
    return new Turn(isExact ? "exact" : "sharp", frames, quota, account);
  }

  private nextLive({ frames, gops, focus = 0, room }: Demand): Turn | undefined {
    const ahead = stretchesOf(between(frames, focus), gops).slice(0, GOPS_AHEAD);
    const stretch = ahead.find(this.isDue);
    if (!stretch) return;
    const [[start], gop] = stretch;
    const rest = between(frames, gop?.first ?? start);
    const count = gop ? countOf(between(rest, 0, gop.stop)) : this.usualCount;
    const quota = (room * count) / countOf(between(frames, start));
    return new Turn(this.policy.exact ? "exact" : "sharp", rest, quota, this.accountOf(gop), true);
  }
}

const withFocus = (stretches: Stretch[], { focus = -1 }: Demand) =>
  stretches.find(([frames]) => has(frames, focus));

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
