/** What the core knows of the part "storage", which makes checkpoints and keeps to the cap. */

import type { Bytes } from "../codec/bytes";
import type { PictureDecoder } from "../codec/decoder";
import type { Holdings } from "../codec/holdings";
import type { Database } from "./database";
import { need } from "./parts";
import type { RecordRow } from "./rows";

export interface Checkpoint {
  /** The serial number of each writer's last record that it covers. */
  covered: Map<number, number>;
  /** The writer that made it, and the holdings that its last answer ended with. */
  writer: number;
  recorded: Holdings;
}

export interface StoragePart {
  writeCheckpoint(decoder: PictureDecoder, checkpoint: Checkpoint): Promise<Bytes>;
  readCheckpoint(decoder: PictureDecoder, bytes: Bytes): Promise<Checkpoint | undefined>;
  coveredBy(checkpoint: Checkpoint, rows: RecordRow[]): (row: RecordRow) => boolean;
  evict(database: Database, cap: number, inUse: string[]): Promise<Set<string> | undefined>;
}

/** It is set once the part has come. */
export let storage: StoragePart | undefined;

export async function loadStorage(): Promise<StoragePart> {
  storage = await need<StoragePart>("storage");
  return storage;
}

/** A held picture must open with no link, so it waits no longer than this for the part. */
const PATIENCE_MS = 1000;

export const storageIfAtHand = () =>
  Promise.race([loadStorage(), new Promise<undefined>((done) => setTimeout(done, PATIENCE_MS))]);
