/** The cache in IndexedDB. */

import {
  formatIn,
  INHERITED,
  type NameRow,
  PACKETS,
  packetBytes,
  pictureKeyIn,
  type RecordRow,
  type SizeRow,
  storedBytes,
} from "./rows";

/** Raise it with any change to the rows. An older worker then goes on in memory. */
const VERSION = 2;
const STORES = ["names", "records", "sizes"];
/** A browser may close the database of a tab in the background, and need not say so. */
const TRIES = 2;

type Stores = [names: IDBObjectStore, records: IDBObjectStore, sizes: IDBObjectStore];

export const settled = <T>(request: IDBRequest<T>) =>
  new Promise<T>((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = reject;
  });

export const keysStarting = (prefix: string) => IDBKeyRange.bound(prefix, `${prefix}~`);

/** The keys of one picture's records. */
export const recordKeys = (picture: string) => IDBKeyRange.bound([picture], [picture, Infinity]);

/** Version 1 had no sizes. Its other rows stay as they are. */
function upgrade(request: IDBOpenDBRequest): void {
  const { result: database, transaction } = request;
  for (const store of STORES) {
    if (!database.objectStoreNames.contains(store)) database.createObjectStore(store);
  }
  const [, records, sizes] = storesOf(transaction as IDBTransaction);
  const sums = new Map<string, SizeRow>();
  const walk = records.openCursor();
  walk.onsuccess = () => {
    const cursor = walk.result;
    if (!cursor) {
      for (const [picture, size] of sums) sizes.put(size, picture);
      return;
    }
    const row: RecordRow = cursor.value;
    const [[picture]] = row;
    sums.set(picture, resized(sums.get(picture) ?? [picture, 0, 0, INHERITED], row, 1));
    cursor.continue();
  };
}

const storesOf = (transaction: IDBTransaction) =>
  STORES.map((store) => transaction.objectStore(store)) as Stores;

function resized(size: SizeRow, row: RecordRow | undefined, sign: number): SizeRow {
  if (!row) return size;
  const [picture, packets, stored, written] = size;
  const time = written === INHERITED ? INHERITED : Date.now();
  return [picture, packets + sign * packetBytes(row[1]), stored + sign * storedBytes(row), time];
}

export class Database {
  /** An estimate of the bytes that this worker has written. */
  written = 0;
  private opening?: Promise<IDBDatabase>;
  private warned = false;
  /** New records of one picture, whose transaction has yet to start. */
  private batch?: [picture: string, rows: RecordRow[], written: Promise<boolean | undefined>];

  constructor(private readonly warn: (text: string) => void) {}

  /** Does a job in one transaction. It resolves to undefined if storage fails. */
  async run<T>(job: (...stores: Stores) => Promise<T>): Promise<T | undefined> {
    this.batch = undefined; // Later records must not get ahead of this job.
    for (let tries = TRIES; tries--; ) {
      this.opening ??= this.connect();
      const { opening } = this;
      let database: IDBDatabase | undefined;
      try {
        database = await opening;
        const transaction = database.transaction(STORES, "readwrite");
        const committed = new Promise((resolve, reject) => {
          transaction.oncomplete = resolve;
          transaction.onabort = reject;
        });
        return (await Promise.all([job(...storesOf(transaction)), committed]))[0];
      } catch {
        database?.close();
        if (this.opening === opening) this.opening = undefined;
      }
    }
    this.batch = undefined;
    if (!this.warned) this.warn("Storage is full or blocked, so new data lasts only in this tab");
    this.warned = true;
    return undefined;
  }

  private async connect(): Promise<IDBDatabase> {
    const request = indexedDB.open("skydrip", VERSION);
    request.onupgradeneeded = () => upgrade(request);
    const database = await settled(request);
    database.onversionchange = () => database.close();
    return database;
  }

  async allNames(): Promise<NameRow[]> {
    return (await this.run((names) => settled(names.getAll()))) ?? [];
  }

  async recordsOf(picture: string): Promise<RecordRow[]> {
    return (await this.run((_, records) => settled(records.getAll(recordKeys(picture))))) ?? [];
  }

  /** The packet bytes, or another sum, of the pictures whose keys start so. */
  async bytesOf(prefix: string, column = PACKETS): Promise<number> {
    const all = await this.run((_, __, sizes) => settled(sizes.getAll(keysStarting(prefix))));
    return (all ?? []).reduce((sum, size) => sum + size[column], 0);
  }

  /**
   * Adds a record, and resolves to whether that worked. Records that come while the database is
   * busy share a transaction, so that writing never falls far behind a fast link.
   */
  append(row: RecordRow): Promise<boolean | undefined> {
    const [[picture]] = row;
    this.written += storedBytes(row);
    if (this.batch?.[0] !== picture) {
      const rows: RecordRow[] = [];
      const written = this.run(async (_, records, sizes) => {
        let size: SizeRow = (await settled(sizes.get(picture))) ?? [picture, 0, 0, Date.now()];
        if (this.batch?.[1] === rows) this.batch = undefined;
        for (const each of rows) {
          records.put(each, each[0]);
          size = resized(size, each, 1);
        }
        sizes.put(size, picture);
        sizes.transaction.commit();
        return true;
      });
      this.batch = [picture, rows, written];
    }
    const [, rows, written] = this.batch;
    rows.push(row);
    return written;
  }

  /** Changes a record, or without a new row removes it. */
  replace(key: RecordRow[0], row?: RecordRow): Promise<unknown> {
    const [picture] = key;
    return this.run(async (_, records, sizes) => {
      const [old, size] = await Promise.all([records.get(key), sizes.get(picture)].map(settled));
      if (!old || !size) return; // Another tab has removed it.
      if (row) records.put(row, key);
      else records.delete(key);
      sizes.put(resized(resized(size, old, -1), row, 1), picture);
    });
  }

  /** Points a name at a picture. What it stands for in other formats is left alone. */
  setName(row: NameRow): Promise<unknown> {
    const [name, id] = row;
    const key = formatIn(row) === 1 ? name : [name, formatIn(row)];
    return this.run(async (...stores) => {
      const [names] = stores;
      const reading = settled<NameRow | undefined>(names.get(key));
      names.put(row, key);
      if ((await reading)?.[1] !== id) await dropUnnamed(...stores);
    });
  }

  /** Forgets a name in every format, or without one all names. */
  forget(name?: string): Promise<unknown> {
    return this.run((...stores) => {
      const [names] = stores;
      if (name === undefined) names.clear();
      else {
        names.delete(name);
        names.delete(IDBKeyRange.bound([name], [name, Infinity]));
      }
      return dropUnnamed(...stores);
    });
  }
}

/** Removes the pictures that no name stands for, which are those between the named keys. */
async function dropUnnamed(...[names, records, sizes]: Stores): Promise<void> {
  const named = (await settled<NameRow[]>(names.getAll())).map(pictureKeyIn);
  let after = "";
  for (const key of [...named.sort(), "~"]) {
    if (key < after) continue;
    records.delete(IDBKeyRange.bound([after], [key]));
    sizes.delete(IDBKeyRange.bound(after, key, false, true));
    after = `${key}~`;
  }
}
