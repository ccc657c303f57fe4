/** A video while it plays: each group has the link until the player is about to need it. */

import type { Frames, View } from "../../../api";
import { max, min } from "../../../codec/numbers";
import { now } from "../../../protocol/pacer";
import { session } from "../../../worker/main";
import { between, countOf, lastOf } from "../frames";
import type { Entry } from "./gop-store";
import { type Itinerary, roomLeft, Tally, Turn } from "./scheduler";
import type { Series } from "./series";

/** Groups that are fetched and kept, from the one on screen. */
export const GROUPS_AHEAD = 4;
/** Seconds. */
const USUAL_LENGTH = 2;
const SLACK = 0.35;
/** However little budget is left for a long video: bytes for each second of it. */
const LEAST_RATE = 1200;
/** Of a group's length, even if the player has to wait. */
const SHORTEST_TURN = 0.5;
/** Of the group that the player waits for, to start. */
const FIRST_TURN = 0.6;
/** Of that group, if no other follows to end its turn. */
const LONGEST_WAIT = 0.8;
/** Plain HTTP cannot be interrupted, and rests between two requests. */
const PLAIN_SHARE = 0.6;

/** In seconds from the video's start. `frame` may be the group's stop. */
const timeOf = ({ first, copy }: Entry, frame: number) => copy.marks[frame - first] / 1000;

export class Live implements Itinerary {
  /** The first frames of the groups that have had their turn. */
  private readonly visited = new Set<number>();
  private head = 0;
  private last?: Entry;
  private tally = new Tally();
  private askedAt = 0;
  private turnFrom = 0;
  /** From a request until its packets come. */
  private lag = 0;

  constructor(
    private readonly series: Series,
    private readonly view: View,
  ) {}

  private lengthOf(entry?: Entry): number {
    const seconds = entry && timeOf(entry, entry.stop) - timeOf(entry, entry.first);
    return (seconds || USUAL_LENGTH) / this.series.playback.speed;
  }

  private follow(): void {
    const { head } = this.series;
    // What is played again gets sharper.
    for (const first of this.visited) {
      if (head < this.head || first < (this.series.archive.holding(head)?.first ?? head))
        this.visited.delete(first);
    }
    this.head = head;
  }

  next(frames: Frames): Turn | undefined {
    const { archive, playback, openedAt } = this.series;
    this.follow();
    let rest = between(frames, this.head);
    let entry = archive.holding(rest[0]);
    for (let ahead = 1; entry && this.visited.has(entry.first); ahead++) {
      if (ahead === GROUPS_AHEAD) return;
      rest = between(rest, entry.stop);
      entry = archive.holding(rest[0]);
    }
    if (!countOf(rest)) return;
    const like = entry ?? this.last;
    const seconds = this.lengthOf(like);
    const share = (like?.copy.count ?? 1) / (rest[1] - rest[0]);
    const fair = max(roomLeft() * share, LEAST_RATE * seconds * playback.speed);
    const plain = session.plain
      ? PLAIN_SHARE * seconds * (session.pacer.linkRate ?? LEAST_RATE)
      : Infinity;
    const own = entry ? between(frames, entry.first) : rest;
    const turn = new Turn(this.view, own, min(fair, plain), this.tally);
    turn.isLive = true;
    this.askedAt = now();
    // The request that opened the video has been filling its first group meanwhile.
    const isOpening = !this.visited.size && this.askedAt - openedAt < seconds;
    this.turnFrom = isOpening ? openedAt : this.askedAt;
    return turn;
  }

  begun(_: Turn, entry: Entry): void {
    if (entry !== this.last) this.lag = min(now() - this.askedAt, this.lengthOf(entry) / 2);
    this.last = entry;
  }

  ended(_: Turn, { first }: Entry): void {
    this.tally = new Tally();
    this.visited.add(first);
  }

  /** Seconds until the player needs a group. Nothing, if it is on screen or the player is astray. */
  private untilNeeded(entry: Entry): number | undefined {
    const { archive, playback, head } = this.series;
    const playing = archive.holding(head);
    if (!playing || playing === entry) return;
    return (timeOf(entry, entry.first) - timeOf(playing, head)) / playback.speed;
  }

  /** The turn's time so far, as a share of its group's length. */
  private shareUsed(entry: Entry): number {
    return (now() - this.turnFrom) / this.lengthOf(entry);
  }

  canWait(entry: Entry): boolean {
    const until = this.untilNeeded(entry);
    if (until === undefined) return this.shareUsed(entry) < LONGEST_WAIT;
    return until > this.series.film.seconds + SLACK;
  }

  isOver({ entry, frames, fruitful }: Turn): boolean {
    const { archive, head, film } = this.series;
    const own = entry ?? archive.holding(frames[0]);
    if (head < this.head || head >= (own?.stop ?? frames[0] + 1)) return true;
    this.head = head;
    if (!entry || !fruitful) return false;
    // No group waits behind the last, so it sharpens for as long as it plays.
    if (entry.stop > lastOf(frames)) return head >= lastOf(frames);
    const share = this.shareUsed(entry);
    const until = this.untilNeeded(entry);
    if (until === undefined) return share > FIRST_TURN;
    // The next request has to set out a round trip before its packets are to come.
    return share > SHORTEST_TURN && until < this.lag + film.seconds + SLACK;
  }
}
