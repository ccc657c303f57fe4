/** The groups that are held of a series. Only some are decoded at a time, however long it is. */

import type { Frames } from "../../../api";
import { type Bytes, check, Reader } from "../../../codec/bytes";
import { formatOf } from "../../../codec/formats";
import type { GopDecoder } from "../../../codec/loops/decoder";
import { between, countOf } from "../../../codec/loops/frames";
import type { ReferenceChain } from "../../../codec/loops/relevance";
import { max } from "../../../codec/numbers";
import { readStart } from "../../../meaning/fields";
import { END } from "../../../protocol/messages";
import type { Database } from "../../../worker/database";
import { Journal } from "../../../worker/journal";
import { replay } from "../../../worker/journal-pool";
import { need } from "../../../worker/parts";
import type { Listing, RecordKey } from "../../../worker/rows";
import { gopKey, listingsKey, pictureKey, UNPLACED } from "../../../worker/rows";
import { kindOf } from "./kinds";

/** So many groups stay decoded in any case. More do while they have few nodes, of 2 kB each. */
const FEWEST_OPEN = 4;
const MOST_NODES = 50_000;

/** A group as the server stores it, or as it was coded given the one before. */
export interface StoredGop {
  id: string;
  encoded: Bytes;
  count: number;
  /** The times of its frames, as `GopLayout` has them. */
  marks: number[];
  chain?: ReferenceChain;
  kind?: string;
  /** The bytes of the packets that have been decoded at some time since it was listed. */
  bytes: number;
  /** It is set before `opening` has decoded all of it. */
  journal?: Journal<GopDecoder>;
  opening?: Promise<Journal<GopDecoder>>;
}

/** A group at its frames in the series. */
export interface Entry {
  first: number;
  stop: number;
  gop: StoredGop;
}

export interface StoreOwner {
  readonly database: Database;
  readonly name: string;
  readonly format: number;
  /** The groups that must stay decoded. */
  gopsInUse(): (StoredGop | undefined)[];
  /** Stored packets have been decoded again. Returns whether to go on. */
  replayed(): boolean;
}

export class GopStore {
  /** The bytes of all its packets. */
  bytes = 0;
  /** Whether its times count from its start, as a video's or an animation's do. */
  isClip = false;
  readonly gops = new Map<string, StoredGop>();
  /** They are in the order of their frames, and do not overlap. */
  private entries: Entry[] = [];
  /** The least recently used comes first. */
  private readonly decoded = new Set<StoredGop>();
  private readonly listingsKey: string;
  private listings = 0;

  constructor(
    private readonly owner: StoreOwner,
    private readonly lineage: string,
    private readonly isVideo: boolean,
  ) {
    this.listingsKey = listingsKey(owner.format, lineage);
  }

  /** Reads the list of groups. A group's packets are read only when it is opened. */
  async load(): Promise<void> {
    const { database, name } = this.owner;
    for (const [[, serial], , , listing] of await database.recordsOf(this.listingsKey)) {
      this.listings = serial;
      if (listing?.[0] === name) this.enter(listing);
    }
    await this.recount();
  }

  keyOf({ id }: StoredGop): string {
    return gopKey(this.owner.format, this.lineage, id);
  }

  holding(frame: number): Entry | undefined {
    const entry = this.entries[this.indexFrom(frame)];
    return entry?.first <= frame ? entry : undefined;
  }

  /** The entries that have any of these frames, in order. */
  within(frames: Frames): Entry[] {
    return this.overlapping(frames[0], frames[1]).filter(({ first, stop }) =>
      countOf(between(frames, first, stop)),
    );
  }

  kindOf(gop: StoredGop): string {
    gop.kind ??= kindOf(formatOf(this.owner.format).readSummary(new Reader(gop.encoded)));
    return gop.kind;
  }

  async readHeader(encoded: Bytes): Promise<GopDecoder> {
    return (await formatOf(this.owner.format).open(new Reader(encoded), need, true)) as GopDecoder;
  }

  /** Whether the server has put a group where the store has one of other frames or samples. */
  async contradicts(first: number, id: string, { held }: GopDecoder): Promise<boolean> {
    for (const { first: own, gop } of this.overlapping(first, first + held.layout.count)) {
      if (gop.id === id && own === first) continue;
      // A group has another identity for each prediction, but only one without any.
      if (own !== first || !(gop.chain || held.prediction.length)) return true;
      const other = await this.readHeader(gop.encoded).catch(() => {});
      if (other && other.held.fingerprint !== held.fingerprint) return true;
    }
    return false;
  }

  /** No group is shown until the server has named it again. Its packets are kept for then. */
  async withdrawAll(): Promise<void> {
    const { database, name } = this.owner;
    this.entries = [];
    const writes = [];
    for (const row of await database.recordsOf(this.listingsKey)) {
      const [key, , , listing] = row;
      if (listing?.[0] !== name || listing[1] === UNPLACED) continue;
      listing[1] = UNPLACED;
      writes.push(database.replace(key, row));
    }
    await Promise.all(writes);
  }

  /** The server has put a group here. `decoder` has read its header, unless that is known. */
  async meet(
    first: number,
    id: string,
    decoder?: GopDecoder,
    offered?: ReferenceChain,
  ): Promise<Entry> {
    const known = this.gops.get(id);
    const old = this.holding(first);
    const isInPlace = old?.first === first && old.gop === known;
    if (isInPlace && !decoder) return old;
    const source = decoder ?? (known && (await this.readHeader(known.encoded)));
    check(source);
    const { header, layout, prediction, still } = source.held;
    const { encoded } = header;
    // Only a packet's check vouches for a header, so one that differs takes its place.
    if (`${known?.encoded}` !== `${encoded}`) this.gops.delete(id);
    else if (isInPlace) return old;
    const chain = prediction.length ? (known?.chain ?? offered) : undefined;
    check(chain || !prediction.length);
    const { time } = readStart(new Reader(still.meaning));
    const marks = layout.marks.length || time === undefined ? layout.marks : [time];
    const listing: Listing = [this.owner.name, first, id, encoded, layout.count, marks, chain];
    const key: RecordKey = [this.listingsKey, ++this.listings, Math.random()];
    this.owner.database.append([key, Uint8Array.of(END), undefined, listing]);
    return this.enter(listing);
  }

  /** Resolves once all that is held has been decoded. A group that cannot be is forgotten. */
  open(gop: StoredGop): Promise<Journal<GopDecoder>> {
    const { decoded } = this;
    decoded.delete(gop);
    decoded.add(gop);
    gop.opening ??= this.decode(gop).catch((error) => {
      this.remove((each) => each === gop);
      throw error;
    });
    let nodes = 0;
    for (const [age, each] of [...decoded].reverse().entries()) {
      nodes += each.journal?.held.weight ?? 0;
      const spare = age >= FEWEST_OPEN && (this.isVideo || nodes > MOST_NODES);
      if (!spare || !each.journal || this.owner.gopsInUse().includes(each)) continue;
      each.journal = each.opening = undefined;
      decoded.delete(each);
    }
    return gop.opening;
  }

  /** The database no longer has the groups with these keys. */
  forget(keys: Set<string>): Promise<void> {
    this.remove((gop) => keys.has(this.keyOf(gop)));
    return this.recount();
  }

  private async recount(): Promise<void> {
    const { database, format } = this.owner;
    const before = this.bytes;
    const stored = await database.bytesOf(pictureKey(format, this.lineage));
    this.bytes += stored - before;
  }

  private remove(isGone: (gop: StoredGop) => boolean): void {
    this.entries = this.entries.filter(({ gop }) => !isGone(gop));
    for (const gop of [...this.gops.values()].filter(isGone)) {
      this.gops.delete(gop.id);
      this.decoded.delete(gop);
    }
  }

  /** The index of the first entry that ends after a frame. */
  private indexFrom(frame: number): number {
    let [low, high] = [0, this.entries.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.entries[middle].stop <= frame) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private overlapping(first: number, stop: number): Entry[] {
    const found = [];
    for (let at = this.indexFrom(first); this.entries[at]?.first < stop; at++) {
      found.push(this.entries[at]);
    }
    return found;
  }

  private enter([, first, id, encoded, count, marks, chain]: Listing): Entry {
    const gop = this.gops.get(id) ?? { id, encoded, count, marks, chain, bytes: 0 };
    const entry = { first, stop: first + count, gop };
    this.gops.set(id, gop);
    if (first !== UNPLACED) {
      this.isClip = marks.length > count;
      this.entries.splice(this.indexFrom(first), this.overlapping(first, entry.stop).length, entry);
    }
    return entry;
  }

  private async decode(gop: StoredGop): Promise<Journal<GopDecoder>> {
    const decoder = await this.readHeader(gop.encoded);
    if (gop.chain) {
      const [beforeId, stated, steps] = gop.chain;
      const before = this.gops.get(beforeId);
      check(before);
      decoder.held.predictFrom((await this.open(before)).held, steps[steps.length - 1][0], stated);
    }
    const journal = new Journal(this.owner.database, this.keyOf(gop), gop.id, decoder, (bytes) => {
      gop.bytes += bytes;
      this.bytes += bytes;
    });
    gop.journal = journal;
    await replay(journal, () => {
      gop.bytes = max(gop.bytes, journal.bytes);
      return this.owner.replayed();
    });
    gop.bytes = journal.bytes;
    return journal;
  }
}
