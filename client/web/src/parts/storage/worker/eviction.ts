/** Keeping the database within its cap, by dropping the oldest superseded frames. */

import { isKnownFormat } from "../../../codec/formats";
import { min } from "../../../codec/numbers";
import { type Database, recordKeys, settled } from "../../../worker/database";
import {
  formatIn,
  gopKey,
  INHERITED,
  listingsKey,
  type NameRow,
  pictureKeyIn,
  type RecordRow,
  type SizeRow,
  UNPLACED,
} from "../../../worker/rows";

/** A stored group of frames. */
interface Gop {
  key: string;
  /** The key of the group that it is predicted from. */
  reference?: string;
  /** Infinity if nothing supersedes it, and otherwise its time. A later frame never ranks lower. */
  rank: number;
}

/** The groups of one series, the newest first. */
function gopsOf(row: NameRow, listings: RecordRow[], sizes: Map<string, SizeRow>): Gop[] {
  const keyOf = (id: string) => gopKey(formatIn(row), row[1], id);
  const own = listings.flatMap(([, , , listing]) => (listing?.[0] === row[0] ? [listing] : []));
  // Of two listings at one frame, the later one counts.
  own.reverse().sort((one, other) => other[1] - one[1]);
  let time = Infinity;
  return own.map(([, first, id, , count, marks, chain], age) => {
    const key = keyOf(id);
    const reference = chain && keyOf(chain[0]);
    if (first === UNPLACED) return { key, reference, rank: 0 };
    time = min(time, marks[0] ?? sizes.get(key)?.[3] ?? time, Date.now());
    // The frames of a video or an animation are one work, so none supersedes another.
    const isClip = marks.length > count;
    return { key, reference, rank: isClip || !age ? Infinity : time };
  });
}

/**
 * Drops groups until the database holds at most `cap` bytes, or until all that is left must stay.
 * `inUse` has the keys of groups that must stay too. It resolves to the keys of those dropped.
 */
export const evict = (database: Database, cap: number, inUse: string[]) =>
  database.run(async (names, records, sizeStore) => {
    const sizeRows = await settled<SizeRow[]>(sizeStore.getAll());
    const sizes = new Map(sizeRows.map((size) => [size[0], size]));
    const isInherited = (key: string) => sizes.get(key)?.[3] === INHERITED;
    const bytesOf = (key: string) => (isInherited(key) ? 0 : (sizes.get(key)?.[2] ?? 0));
    let total = sizeRows.reduce((sum, [key]) => sum + bytesOf(key), 0);
    const dropped = new Set<string>();
    if (total <= cap) return dropped;

    const nameRows = await settled<NameRow[]>(names.getAll());
    const listed: [NameRow, RecordRow[]][] = [];
    for (const row of nameRows.filter((each) => each[3] && isKnownFormat(formatIn(each)))) {
      const range = recordKeys(listingsKey(formatIn(row), row[1]));
      listed.push([row, await settled<RecordRow[]>(records.getAll(range))]);
    }
    const gops = listed.flatMap(([row, listings]) => gopsOf(row, listings, sizes));
    const references = new Map(gops.map(({ key, reference }) => [key, reference]));
    // All start as dropped, and are taken back with what they build on, the newest first.
    for (const key of references.keys()) {
      dropped.add(key);
      total -= bytesOf(key);
    }
    const chainOf = (key?: string): string[] =>
      key && dropped.has(key) ? [key, ...chainOf(references.get(key))] : [];
    const keep = (key: string, room = Infinity) => {
      const chain = chainOf(key);
      const bytes = chain.reduce((sum, each) => sum + bytesOf(each), 0);
      if (bytes > room) return false;
      for (const each of chain) dropped.delete(each);
      total += bytes;
      return true;
    };
    // The first group of a series may be a still under another name.
    for (const key of [...inUse, ...nameRows.map(pictureKeyIn)]) keep(key);
    for (const { key, rank } of gops) if (rank === Infinity || isInherited(key)) keep(key);
    for (const { key } of gops.sort((one, other) => other.rank - one.rank || 0)) {
      if (dropped.has(key) && !keep(key, cap - total)) break;
    }

    for (const key of dropped) {
      records.delete(recordKeys(key));
      sizeStore.delete(key);
    }
    for (const [row, listings] of listed) {
      for (const [key, , , listing] of listings) {
        if (listing && dropped.has(gopKey(formatIn(row), row[1], listing[2]))) records.delete(key);
      }
    }
    return dropped;
  });
