/** The groups that are held of a series. Only some are decoded at a time, however long it is. */

import type { Answer } from "../../../codec/answer";
import { type Bytes, check, Reader } from "../../../codec/bytes";
import { GroupAnswer } from "../../../codec/loops/answer";
import { Group } from "../../../codec/loops/group";
import { type Basis, statedAs } from "../../../codec/loops/relevance";
import { max } from "../../../codec/numbers";
import { outlineOf } from "../../../codec/sweeps";
import { readStart } from "../../../meaning/fields";
import { END } from "../../../protocol/messages";
import type { RecordKey, RecordRow, Start } from "../../../worker/database";
import { Journal, packetBytes } from "../../../worker/journal";
import { readHeader } from "../../../worker/journal-pool";
import { shelf } from "../../../worker/main";

const MOST_IN_GROUP = 32;
/** So many groups stay decoded in any case. More do while they have few nodes, of 2 kB each. */
const FEWEST_OPEN = 4;
const MOST_NODES = 50_000;

export class GroupJournal extends Journal {
  declare readonly held: Group;

  override begin({ sweep, terms, holdings }: Answer): void {
    this.unwritten = [outlineOf(sweep), terms, statedAs(holdings)];
  }

  protected override resume([outline, terms, stated]: Start): Answer {
    return new GroupAnswer(this.held, this.held.claimsOf(stated), outline, terms);
  }
}

/** A group, or its variant that was coded given the one before. */
export interface Copy {
  id: string;
  encoded: Bytes;
  count: number;
  /** As in `Layout`. */
  marks: number[];
  basis?: Basis;
  /** Of the packets that have been decoded at some time since it was listed. */
  bytes: number;
  /** It is there before `opening` has decoded it all. */
  journal?: GroupJournal;
  opening?: Promise<GroupJournal>;
}

export interface Entry {
  first: number;
  stop: number;
  copy: Copy;
}

/** It follows a record's usual fields. */
type Listing = [name: string, first: number, id: string, Bytes, count: number, number[], Basis?];

const readGroup = async (reader: Reader) => new Group(await readHeader(reader), reader);

export class Archive {
  /** Of packets. */
  bytes = 0;
  /** Whether its times count from its start, as a video's or an animation's do. */
  isClip = false;
  readonly entries = new Map<number, Entry>();
  readonly copies = new Map<string, Copy>();
  /** The least recently used first. */
  private readonly decoded = new Set<Copy>();
  private listings = 0;

  /** `inUse` are copies that must stay decoded. `grown` is called as packets are decoded again. */
  constructor(
    private readonly name: string,
    readonly lineage: string,
    private readonly isVideo: boolean,
    private readonly inUse: () => (Copy | undefined)[],
    private readonly grown: () => boolean,
  ) {}

  async load(): Promise<void> {
    for (const row of await shelf.database.recordsOf(this.lineage)) {
      const listing = (row as unknown[])[3] as Listing | undefined;
      this.bytes += packetBytes(row[1]);
      if (listing) this.listings = row[0][1];
      if (listing?.[0] === this.name) this.enter(listing);
    }
  }

  holding(frame: number): Entry | undefined {
    for (let first = frame; first > frame - MOST_IN_GROUP; first--) {
      const entry = this.entries.get(first);
      if (entry) return frame < entry.stop ? entry : undefined;
    }
  }

  private enter([, first, id, encoded, count, marks, basis]: Listing): Entry {
    const copy = this.copies.get(id) ?? { id, encoded, count, marks, basis, bytes: 0 };
    const entry = { first, stop: first + count, copy };
    for (let frame = first; frame < entry.stop; frame++) {
      this.entries.delete(this.holding(frame)?.first ?? -1);
    }
    this.isClip = marks.length > count;
    this.copies.set(id, copy);
    this.entries.set(first, entry);
    return entry;
  }

  /** The server has put a picture here. `reader` gives its header, unless that is known. */
  async meet(first: number, id: string, reader?: Reader, offered?: Basis): Promise<Entry> {
    const known = this.copies.get(id);
    const source = reader ?? (known && new Reader(known.encoded));
    const old = this.entries.get(first);
    if (!reader && old && old.copy === known) return old;
    check(source);
    const { header, layout, link, still } = await readGroup(source);
    const { encoded } = header;
    // Only a packet's check vouches for a header, so one that differs takes its place.
    if (`${known?.encoded}` !== `${encoded}`) this.copies.delete(id);
    else if (old && old.copy === known) return old;
    const basis = link.length ? (offered ?? known?.basis) : undefined;
    check(basis || !link.length);
    const { time } = readStart(new Reader(still.meaning));
    const marks = layout.marks.length || time === undefined ? layout.marks : [time];
    const listing: Listing = [this.name, first, id, encoded, layout.count, marks, basis];
    const key: RecordKey = [`${this.lineage}-`, ++this.listings, Math.random()];
    shelf.database.setRecord(key, [
      key,
      Uint8Array.of(END),
      undefined,
      listing,
    ] as unknown as RecordRow);
    return this.enter(listing);
  }

  /** Resolves once all that is held has been decoded. A copy that cannot be is forgotten. */
  open(copy: Copy): Promise<GroupJournal> {
    const { decoded } = this;
    decoded.delete(copy);
    decoded.add(copy);
    copy.opening ??= this.decode(copy).catch((error) => {
      for (const entry of this.entries.values()) {
        if (entry.copy === copy) this.entries.delete(entry.first);
      }
      this.copies.delete(copy.id);
      throw error;
    });
    let nodes = 0;
    for (const [age, each] of [...decoded].reverse().entries()) {
      nodes += each.journal?.held.weight ?? 0;
      const spare = age >= FEWEST_OPEN && (this.isVideo || nodes > MOST_NODES);
      if (!spare || !each.journal || this.inUse().includes(each)) continue;
      each.journal = each.opening = undefined;
      decoded.delete(each);
    }
    return copy.opening;
  }

  private async decode(copy: Copy): Promise<GroupJournal> {
    const { id, encoded, basis } = copy;
    const { lineage } = this;
    const group = await readGroup(new Reader(encoded));
    if (basis) {
      const [beforeId, stated, rungs] = basis;
      const before = this.copies.get(beforeId);
      check(before);
      group.predictFrom((await this.open(before)).held, rungs[rungs.length - 1][0], stated);
    }
    // A still that has since become a series keeps its records: the lineage starts its identity.
    const journal = new GroupJournal(
      shelf.database,
      id.startsWith(lineage) ? id : lineage + id,
      group,
    );
    copy.journal = journal;
    const damaged = await journal.replay(() => {
      copy.bytes = max(copy.bytes, journal.bytes);
      return this.grown();
    });
    if (damaged) shelf.warn("Some held data was damaged and will be fetched again");
    copy.bytes = journal.bytes;
    return journal;
  }

  /** Keep a packet or an END, which has been decoded and checked. */
  record(copy: Copy, message: Bytes): void {
    copy.journal?.record(message);
    copy.bytes += packetBytes(message);
    this.bytes += packetBytes(message);
  }
}
