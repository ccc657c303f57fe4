/** The rows of the database. They are arrays, since the build renames properties. */

import type { Bytes } from "../codec/bytes";
import type { Stated } from "../codec/holdings";
import type { ReferenceChain } from "../codec/loops/relevance";
import type { Terms } from "../codec/plan-coder";
import type { Outline } from "../codec/sweeps";
import { END } from "../protocol/messages";

/**
 * What a name stands for in one coded format, which is 1 unless the row says otherwise.
 * Only a series has a `position`, and its `id` is its lineage.
 */
export type NameRow = [name: string, id: string, header: Bytes, position?: Bytes, format?: number];

export const formatIn = (row: NameRow) => row[4] ?? 1;

/**
 * The key of a picture's records, so that two formats never share any. The keys of a series' groups
 * start with that of its lineage.
 */
export const pictureKey = (format: number, id: string) => (format === 1 ? id : `${format}:${id}`);

export const pictureKeyIn = (row: NameRow) => pictureKey(formatIn(row), row[1]);

/** A still that has since become a series keeps its records, as the lineage starts its identity. */
export const gopKey = (format: number, lineage: string, id: string) =>
  pictureKey(format, id.startsWith(lineage) ? id : lineage + id);

/** The key of the records that list a series' groups. */
export const listingsKey = (format: number, lineage: string) => pictureKey(format, `${lineage}-`);

/**
 * A writer numbers its records after all that it has read, so key order is a valid order of
 * decoding, whatever other tabs do meanwhile.
 */
export type RecordKey = [picture: string, serial: number, writer: number];

/** A picture's checkpoint is kept among its records, before the first of them. */
export const checkpointKey = (picture: string): RecordKey => [picture, 0, 0];

/** If an answer `continues`, it also starts from all that the writer's last one ended with. */
export type Start = [sweep: Outline, terms: Terms, holdings: Stated, continues?: boolean];

/** The `first` of a group that the server may have withdrawn. Its packets stay, but are not shown. */
export const UNPLACED = -1;

/** A group of a series. It replaces those of earlier listings that have any of its frames. */
export type Listing = [
  name: string,
  first: number,
  id: string,
  header: Bytes,
  count: number,
  marks: number[],
  chain?: ReferenceChain,
];

/** A packet or an END as it came, with the start of its answer if it is the first; or a listing. */
export type RecordRow = [key: RecordKey, message: Bytes, start?: Start, listing?: Listing];

/** The `written` of a picture from before the cache had a cap. The cap leaves it out. */
export const INHERITED = 0;

/** The sums of a picture's records, and the time of the last in milliseconds since 1970. */
export type SizeRow = [picture: string, packets: number, stored: number, written: number];

/** The places of the two sums in a `SizeRow`. */
export const PACKETS = 1;
export const STORED = 2;

export const packetBytes = (message: Bytes) => (message[0] === END ? 0 : message.length - 1);

/** A record's key, which is stored twice, and the database's own framing. */
const ROW_OVERHEAD = 100;

/** An estimate of the bytes that a record takes in the database. */
export const storedBytes = ([, message, start, listing]: RecordRow) =>
  ROW_OVERHEAD +
  message.length +
  JSON.stringify([start, listing], (_, value) => (value instanceof Uint8Array ? [...value] : value))
    .length;
