/** One picture's packets, as they came. Decoding them again restores what was held. */

import { type Bytes, check } from "../codec/bytes";
import type { PictureDecoder } from "../codec/decoder";
import { type HeldRange, type Holdings, joined, statedAs } from "../codec/holdings";
import { max } from "../codec/numbers";
import type { PlanCoder } from "../codec/plan-coder";
import { outlineOf } from "../codec/sweeps";
import { applyMessage, needsExact } from "../protocol/receiver";
import type { Known } from "../protocol/request";
import type { Database } from "./database";
import { need } from "./parts";
import { checkpointKey, packetBytes, type RecordKey, type Start } from "./rows";
import { letEventsIn } from "./slices";
import { loadStorage, storage, storageIfAtHand } from "./upkeep";

/** A checkpoint is made after so many answers, and one more for each so many nodes that it takes. */
const ANSWERS_TO_A_CHECKPOINT = 16;
const NODES_TO_AN_ANSWER = 200;

const texts = new WeakMap<HeldRange, string>();

/** Equal ranges have equal texts. */
function textOf(range: HeldRange): string {
  const text = texts.get(range) ?? JSON.stringify(statedAs([range])[0]);
  texts.set(range, text);
  return text;
}

/**
 * How to record the start of an answer, if the last one ended with `before`. Only new ranges are
 * listed where that will do, since listing them all would grow with the square of the answers.
 */
function startOf({ sweep, terms, holdings }: PlanCoder, before: Holdings): Start {
  const [old, wanted] = [before, holdings].map((ranges) => new Set(ranges.map(textOf)));
  const added = holdings.filter((range) => !old.has(textOf(range)));
  const result = joined(before, added);
  const continues =
    added.length < holdings.length &&
    result.length === wanted.size &&
    result.every((range) => wanted.has(textOf(range)));
  return [outlineOf(sweep), terms, statedAs(continues ? added : holdings), continues];
}

export class Journal<Decoder extends PictureDecoder = PictureDecoder> implements Known {
  /** The bytes of its packets. */
  bytes = 0;
  private readonly writer = Math.random();
  private serial = 0;
  private answer?: PlanCoder;
  /** An answer is not worth a record until it brings something. */
  private unwritten?: Start;
  /** The holdings of the last answer, as far as its records take them. */
  private recorded: Holdings = [];
  /** After a write has failed, later records would have nothing to build on. */
  private writable = true;
  /** The serial number of each writer's last record that has been decoded. */
  private readonly covered = new Map<number, number>();
  /** The answers that a replay would have to start, since no checkpoint covers them. */
  private uncovered = 0;

  /** `key` is that of its records. `grown` is told the bytes of each new packet. */
  constructor(
    private readonly database: Database,
    private readonly key: string,
    readonly id: string,
    readonly decoder: Decoder,
    private readonly grown?: (bytes: number) => void,
  ) {}

  get held(): Decoder["held"] {
    return this.decoder.held;
  }

  begin(answer: PlanCoder): void {
    this.checkpointIfDue();
    this.answer = answer;
    this.unwritten = startOf(answer, this.recorded);
  }

  async record(message: Bytes): Promise<void> {
    const { unwritten, database } = this;
    const key: RecordKey = [this.key, ++this.serial, this.writer];
    this.bytes += packetBytes(message);
    this.grown?.(packetBytes(message));
    this.covered.set(this.writer, this.serial);
    if (unwritten) this.uncovered++;
    this.unwritten = undefined;
    this.recorded = this.answer?.holdings ?? [];
    if (this.writable && !(await database.append([key, message, unwritten]))) {
      this.writable = false;
    }
  }

  /** Goes on while `stepped` returns true. It resolves to whether damaged records were dropped. */
  async replay(stepped: () => boolean): Promise<boolean> {
    const { database } = this;
    const rows = await database.recordsOf(this.key);
    const saved = rows[0]?.[0][1] === 0 && rows.shift();
    const part = saved && (await storageIfAtHand());
    const checkpoint = part && (await part.readCheckpoint(this.decoder, saved[1]).catch(() => {}));
    const isCovered = checkpoint ? part.coveredBy(checkpoint, rows) : () => false;
    const answers = new Map<number, PlanCoder>();
    let damaged = false;
    for (const row of rows) {
      const [key, message, start] = row;
      const [, serial, writer] = key;
      this.serial = max(this.serial, serial);
      this.covered.set(writer, serial);
      if (isCovered(row)) {
        this.bytes += packetBytes(message);
        continue;
      }
      if (start) this.uncovered++;
      try {
        // Any priority among an answer's ranges was that of an earlier answer.
        if (start?.[0][4]) await need("prefer");
        const last = answers.get(writer);
        const own = checkpoint && checkpoint.writer === writer ? checkpoint.recorded : undefined;
        const answer = start ? this.resume(start, last?.holdings ?? own) : last;
        check(answer);
        // The first release listed all ranges with each answer. Such a record is shortened once.
        const shorter = start && start[3] === undefined && last && startOf(answer, last.holdings);
        answers.set(writer, answer);
        if (needsExact(answer, message)) await need("exact");
        applyMessage(answer, message);
        this.bytes += packetBytes(message);
        if (shorter) database.replace(key, [key, message, shorter]);
      } catch {
        damaged = true;
        answers.delete(writer);
        database.replace(key);
      }
      if (!stepped()) return damaged;
      await letEventsIn();
    }
    if (!damaged && this.isCheckpointDue) await storageIfAtHand();
    if (!damaged) this.checkpointIfDue();
    return damaged;
  }

  private get isCheckpointDue(): boolean {
    const due = ANSWERS_TO_A_CHECKPOINT + this.held.weight / NODES_TO_AN_ANSWER;
    return this.writable && this.uncovered >= due;
  }

  /** Call it between two answers. */
  private async checkpointIfDue(): Promise<void> {
    const { database, covered, writer, recorded } = this;
    if (!this.isCheckpointDue) return;
    // The picture must be taken as it is now, so without the part this waits for the next turn.
    if (!storage) return void loadStorage();
    this.uncovered = 0;
    // An older browser cannot compress, and does without checkpoints.
    const bytes = await storage
      .writeCheckpoint(this.decoder, { covered, writer, recorded })
      .catch(() => {});
    if (!bytes) return;
    const key = checkpointKey(this.key);
    database.replace(key);
    database.append([key, bytes]);
  }

  private resume([outline, terms, stated, continues]: Start, last?: Holdings): PlanCoder {
    const { decoder } = this;
    check(last || !continues);
    const before = last ?? [];
    // The ranges of the last answer are known to be held, so they need no check.
    const checked = new Map(continues ? [] : before.map((range) => [textOf(range), range]));
    const ranges = stated.map(
      (each) => checked.get(JSON.stringify(each)) ?? decoder.rangesOf([each])[0],
    );
    return decoder.startAnswer(continues ? joined(before, ranges) : ranges, outline, terms);
  }
}
