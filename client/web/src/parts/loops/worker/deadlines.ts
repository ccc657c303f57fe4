/** When the groups of a playing video are due. Each has the link until the player nearly needs it. */

import { lastOf } from "../../../codec/loops/frames";
import { max, min } from "../../../codec/numbers";
import { now } from "../../../protocol/pacer";
import type { Entry } from "./gop-store";
import type { Turn } from "./scheduler";
import type { SeriesState } from "./series-state";

/** Both are in seconds. */
const USUAL_LENGTH = 2;
const SLACK = 0.35;
/** Each second of a long video gets this many bytes, however little budget is left. */
const LEAST_RATE = 1200;
/** A turn lasts this share of its group's length, even if the player has to wait. */
const SHORTEST_TURN = 0.5;
/** The share for the group that the player waits for in order to start. */
const FIRST_TURN = 0.6;
/** The share for that group if no other follows to end its turn. */
const LONGEST_WAIT = 0.8;
/** Plain HTTP cannot be interrupted, and rests between two requests. */
const PLAIN_SHARE = 0.6;

/** The seconds from the video's start. `frame` may be the group's stop. */
const timeOf = ({ first, gop }: Entry, frame: number) => gop.marks[frame - first] / 1000;

export class Deadlines {
  private askedAt = 0;
  private last?: Entry;
  /** The seconds from a request until its packets come. */
  private lag = 0;

  constructor(private readonly state: SeriesState) {}

  /** A turn begins. Its quota is fitted to its group's length, and over plain HTTP to the link. */
  begin(turn: Turn, plain: boolean, linkRate = LEAST_RATE): void {
    const { store, playback } = this.state;
    const seconds = this.lengthOf(store.holding(turn.frames?.[0] ?? 0) ?? this.last);
    const least = LEAST_RATE * seconds * playback.speed;
    turn.quota = min(max(turn.quota, least), plain ? PLAIN_SHARE * seconds * linkRate : Infinity);
    this.askedAt = now();
  }

  started(entry: Entry): void {
    if (entry !== this.last) this.lag = min(now() - this.askedAt, this.lengthOf(entry) / 2);
    this.last = entry;
  }

  /** Whether the player can do without a group for now. */
  canWait(entry: Entry): boolean {
    const until = this.untilNeeded(entry);
    if (until === undefined) return this.shareUsed(entry) < LONGEST_WAIT;
    return until > this.state.renderSeconds + SLACK;
  }

  /** Whether a turn must give way before its answer has ended. */
  isOver({ gop, frames, hasPackets }: Turn): boolean {
    if (!frames) return false;
    const { store, head, renderSeconds } = this.state;
    const entry = store.holding(gop?.first ?? frames[0]);
    if (head >= (entry?.stop ?? frames[0] + 1)) return true;
    if (!entry || !hasPackets) return false;
    // No group waits behind the last, so it sharpens for as long as it plays.
    if (entry.stop > lastOf(frames)) return head >= lastOf(frames);
    const share = this.shareUsed(entry);
    const until = this.untilNeeded(entry);
    if (until === undefined) return share > FIRST_TURN;
    // The next request has to set out a round trip before its packets are to come.
    return share > SHORTEST_TURN && until < this.lag + renderSeconds + SLACK;
  }

  private lengthOf(entry?: Entry): number {
    const seconds = entry && timeOf(entry, entry.stop) - timeOf(entry, entry.first);
    return (seconds || USUAL_LENGTH) / this.state.playback.speed;
  }

  /** The seconds until the player needs a group, unless it is in that group or in none. */
  private untilNeeded(entry: Entry): number | undefined {
    const { store, playback, head } = this.state;
    const playing = store.holding(head);
    if (!playing || playing === entry) return;
    return (timeOf(entry, entry.first) - timeOf(playing, head)) / playback.speed;
  }

  /** The turn's time so far, as a share of its group's length. */
  private shareUsed(entry: Entry): number {
    return (now() - this.askedAt) / this.lengthOf(entry);
  }
}
