/**
 * What some of a journal's records decode to. It only saves time, since starting each of many
 * answers again is slow. The records stay, so a checkpoint that is in doubt is ignored.
 */

import { type Bytes, Reader, varints } from "../../../codec/bytes";
import type { PictureDecoder } from "../../../codec/decoder";
import { type Holdings, type Stated, statedAs } from "../../../codec/holdings";
import { readSnapshot, writeSnapshot } from "../../../codec/snapshot";
import { END } from "../../../protocol/messages";
import { need } from "../../../worker/parts";
import type { RecordRow } from "../../../worker/rows";
import type { Checkpoint } from "../../../worker/upkeep";

const VERSION = 1;

type Summary = [held: Stated, covered: [number, number][], writer: number, recorded: Stated];

const piped = async (parts: Bytes[], through: GenericTransformStream) =>
  new Uint8Array(await new Response(new Blob(parts).stream().pipeThrough(through)).arrayBuffer());

/** Takes the picture as it is at the call. The bytes start as an END, which counts as no packet. */
export async function writeCheckpoint({ held }: PictureDecoder, checkpoint: Checkpoint) {
  const { covered, writer, recorded } = checkpoint;
  const summary: Summary = [statedAs(held.holdings), [...covered], writer, statedAs(recorded)];
  const text = new TextEncoder().encode(JSON.stringify(summary));
  const parts = [Uint8Array.from(varints(text.length)), text, ...writeSnapshot(held)];
  const packed = await piped(parts, new CompressionStream("deflate"));
  const bytes = new Uint8Array(packed.length + 2);
  bytes.set([END, VERSION]);
  bytes.set(packed, 2);
  return bytes;
}

/** Fills in a picture that holds nothing yet. Deflate's checksum finds damage before that. */
export async function readCheckpoint(
  decoder: PictureDecoder,
  bytes: Bytes,
): Promise<Checkpoint | undefined> {
  if (bytes[1] !== VERSION) return;
  const { held } = decoder;
  const reader = new Reader(await piped([bytes.subarray(2)], new DecompressionStream("deflate")));
  const text = new TextDecoder().decode(reader.take(reader.varint()));
  const [stated, covered, writer, recorded]: Summary = JSON.parse(text);
  const outlines = [...stated, ...recorded].map(([outline]) => outline);
  if (outlines.some(([, , , , priority]) => priority)) await need("prefer");
  if (outlines.some(([, , emphases]) => !emphases) && !held.header.extras.chart)
    await need("exact");
  // JSON has turned a priority that is left out into null.
  for (const outline of outlines) outline[4] ??= undefined;
  const rangesIn = (some: Stated): Holdings =>
    some.map(([outline, cursor]) => [decoder.sweepOf(outline), cursor]);
  readSnapshot(held, reader);
  held.holdings = rangesIn(stated);
  return { covered: new Map(covered), writer, recorded: rangesIn(recorded) };
}

/**
 * Which records a checkpoint saves from decoding. If another tab has gone on with an answer that it
 * covers, all that tab's records are decoded again, which does no harm.
 */
export function coveredBy({ covered, writer: maker }: Checkpoint, rows: RecordRow[]) {
  const isCovered = ([[, serial, writer]]: RecordRow) => serial <= (covered.get(writer) ?? 0);
  const resumes = new Map<number, boolean>();
  for (const row of rows) {
    const [[, , writer], , start] = row;
    if (isCovered(row) || resumes.has(writer)) continue;
    resumes.set(writer, !!start && (!start[3] || writer === maker));
  }
  return (row: RecordRow) => isCovered(row) && resumes.get(row[0][2]) !== false;
}
