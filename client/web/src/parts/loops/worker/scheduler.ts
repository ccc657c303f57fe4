/** Whose turn it is, where a view needs several groups. Rounds grow, so that all sharpen together. */

import type { Frames, View } from "../../../api";
import { clamp, max, min } from "../../../codec/numbers";
import { HANDSHAKE } from "../../../protocol/transports";
import { session } from "../../../worker/main";
import { between, countOf } from "../frames";
import type { Entry } from "./gop-store";
import type { Series } from "./series";

/** Bytes for each frame of a group. Each turn costs a round trip, so rounds grow fast. */
const FIRST_ROUND = 300;
const GROWTH = 3;
/** A lone scan is predicted from the one before as that then stands, so its first turn is longer. */
const FIRST_OF_A_SCAN = [600, 1500] as const;
/** Fewer bytes are not worth a round trip. */
const WORTH_ASKING = 400;

/** What a group has had of a view. */
export class Tally {
  spent = 0;
  /** The server's estimate of the bytes to come. */
  left?: number;
  done = false;
  /** Its size, if it has not fitted a ration. */
  header = 0;
}

const turns = new WeakMap<View, Turn>();
export const turnOf = (errand: View) => turns.get(errand);

/** One go at the first group that `frames` touch. `ration` counts both directions. */
export class Turn {
  spent = 0;
  fruitful = false;
  isLive = false;
  /** From its START. */
  entry?: Entry;

  constructor(
    readonly view: View,
    readonly frames: Frames,
    readonly ration = Infinity,
    readonly tally = new Tally(),
  ) {}

  carriedBy(errand: View): void {
    turns.set(errand, this);
  }

  take(bytes: number): void {
    const { tally } = this;
    this.fruitful = true;
    tally.left = max((tally.left ?? 0) - bytes, bytes);
  }
}

export interface Itinerary {
  /** Nothing, if there is nothing to fetch for now. */
  next(frames: Frames): Turn | undefined;
  begun(turn: Turn, entry: Entry): void;
  ended(turn: Turn, entry: Entry): void;
  /** Whether a turn must give way before its answer has ended. */
  isOver?(turn: Turn): boolean;
  /** Whether the player can do without a group for now. */
  canWait?(entry: Entry): boolean;
  bytesLeft?(frames: Frames): number | undefined;
}

export const roomLeft = () => session.allowance - session.used;

export class Tour implements Itinerary {
  /** By first frame. */
  private readonly tallies = new Map<number, Tally>();
  private at = 0;
  private rounds = 0;
  /** Until a group is met, it is taken to be like the last. */
  private usualCount = 1;
  private unmet = new Tally();
  /** Several groups are all made sharp before any is made exact. */
  private exactDue = false;

  /** `cap` is the most bytes for each frame. */
  constructor(
    private readonly series: Series,
    private readonly view: View,
    private readonly cap: number,
  ) {}

  /** The frames of each group that needs more. Groups that have not been met go together. */
  private *open(frames: Frames): Generator<[Frames, Entry?]> {
    const { archive } = this.series;
    const firsts = [...archive.entries.keys()].sort((first, second) => first - second);
    for (let rest = frames; countOf(rest); ) {
      const entry = archive.holding(rest[0]);
      const stop = entry?.stop ?? firsts.find((first) => first > rest[0]) ?? rest[1];
      const own = between(rest, 0, stop);
      const tally = entry && this.tallies.get(entry.first);
      if (!tally || !(tally.done || this.cap * countOf(own) - tally.spent < WORTH_ASKING))
        yield [own, entry];
      rest = between(rest, stop);
    }
  }

  next(frames: Frames): Turn | undefined {
    const { view } = this;
    const all = [...this.open(frames)];
    if (!all[0]) {
      if (view.sharp || this.exactDue) return;
      this.exactDue = true;
      this.tallies.clear();
      return this.next(frames);
    }
    if (!all.some(([own]) => own[1] > this.at)) [this.at, this.rounds] = [0, this.rounds + 1];
    const due = all.filter(([own]) => own[1] > this.at);
    const [[own, entry]] = due;
    const count = entry ? countOf(own) : min(this.usualCount, countOf(own));
    const tally = (entry && this.tallies.get(entry.first)) ?? this.unmet;
    const shares = all.length > 1 || count < countOf(own);
    this.exactDue ||= count === countOf(frames);
    const fair = (roomLeft() * count) / due.reduce((sum, [each]) => sum + countOf(each), 0);
    const first = count > 1 ? FIRST_ROUND * count : clamp(fair / GROWTH, ...FIRST_OF_A_SCAN);
    const inRound = max(WORTH_ASKING, min(fair, first * GROWTH ** this.rounds));
    const isExact = !view.sharp && this.exactDue;
    const capped = this.cap * count - tally.spent - (session.line ? 0 : HANDSHAKE);
    const ration = min(shares && !isExact ? inRound : Infinity, capped);
    this.usualCount = count;
    return new Turn({ ...view, sharp: !isExact }, between(frames, own[0]), ration, tally);
  }

  begun({ tally, frames }: Turn, { first, stop }: Entry): void {
    if (tally === this.unmet) this.unmet = new Tally();
    this.tallies.set(first, tally);
    this.usualCount = countOf(between(frames, first, stop));
  }

  ended(_: Turn, { stop }: Entry): void {
    this.at = stop;
  }

  bytesLeft(frames: Frames): number | undefined {
    let [bytes, told, all] = [0, 0, 0];
    for (const [own, entry] of this.open(frames)) {
      const tally = entry && this.tallies.get(entry.first);
      all += countOf(own);
      if (tally?.left === undefined) continue;
      bytes += min(tally.left, this.cap * countOf(own) - tally.spent);
      told += countOf(own);
    }
    return told ? Math.round((bytes * all) / told) : undefined;
  }
}
