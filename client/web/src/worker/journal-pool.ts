/** The picture or series that is open, and the others that this device holds. */

import type { Picture, Stored } from "../api";
import { check, Reader } from "../codec/bytes";
import type { PictureDecoder } from "../codec/decoder";
import { formatOf, isKnownFormat } from "../codec/formats";
import type { Header } from "../codec/header";
import { compare } from "../codec/numbers";
import { CODED_FORMAT } from "../protocol/messages";
import type { Cache, Known, Naming, Target, ViewRequest } from "../protocol/request";
import { Database } from "./database";
import { Journal } from "./journal";
import type { LoopsPart, OpenSeries } from "./open-series";
import { need, send } from "./parts";
import { formatIn, pictureKey, pictureKeyIn, STORED } from "./rows";
import { loadStorage } from "./upkeep";

/** The database is trimmed each time that this share of its cap has been written. */
const TRIMMED_SHARE = 1 / 16;

/** A replay shows what it has decoded after this long. */
const FIRST_SHOWN_MS = 100;

export function describe(id: string, header: Header): Picture {
  const { width, height, bits, low, high, meaning, extras } = header;
  return {
    id,
    width,
    height,
    bits,
    low,
    high,
    meaning,
    scales: extras.scales,
    isChart: !!extras.chart,
  };
}

export const warn = (text: string) => send({ kind: "failure", text, fatal: false });

/** Decodes what a journal holds, for as long as `stepped` returns true. */
export async function replay(journal: Journal, stepped: () => boolean): Promise<void> {
  if (await journal.replay(stepped)) warn("Some held data was damaged and will be fetched again");
}

export class JournalPool implements Cache {
  name?: string;
  /** At most one of these is set. */
  still?: Journal;
  series?: OpenSeries;
  readonly database = new Database(warn);
  readonly load = need;
  private openings = 0;
  /** The page sets it, in bytes. */
  private cap = Infinity;
  /** What had been written when the database was last trimmed. */
  private trimmedAt = -Infinity;

  constructor(private readonly changed: () => void) {}

  /** Resolves once all that is held has been decoded, to whether it is still the open picture. */
  async open(name?: string): Promise<boolean> {
    const opening = ++this.openings;
    this.name = name;
    this.still = this.series = undefined;
    this.changed();
    if (name === undefined) return false;
    const rows = (await this.database.allNames()).filter(([each]) => each === name);
    const readable = rows.filter((each) => isKnownFormat(formatIn(each)));
    // Only a picture in the format that the server sends can be improved.
    const row = readable.find((each) => formatIn(each) === CODED_FORMAT) ?? readable[0];
    // If the header is damaged, the server will send it again.
    const decoder =
      row &&
      (await formatOf(formatIn(row))
        .open(new Reader(row[2]), need, !!row[3])
        .catch(() => {}));
    const loops = row?.[3] && (await need<LoopsPart>("loops"));
    if (opening !== this.openings) return false;
    if (loops) {
      this.series = loops.createSeries(formatIn(row));
      await this.series.reopen(row);
    } else if (decoder) await this.restore(row[1], decoder);
    else send({ kind: "picture", name, replaced: false });
    if (!row && rows[0]) {
      warn(
        `What is held of this picture is in format ${formatIn(rows[0])}, which needs a newer ` +
          "viewer. It is left as it is.",
      );
    }
    return opening === this.openings;
  }

  expect(request: ViewRequest): Target {
    const { still, series } = this;
    if ((series ?? still?.decoder)?.format !== CODED_FORMAT) return {};
    return series?.expect(request) ?? { known: still };
  }

  async meet(naming: Naming): Promise<Known> {
    const { id, format, header, position } = naming;
    const { openings } = this;
    const inSeries = !!(position || this.series);
    const decoder = header && (await formatOf(format).open(header, need, inSeries));
    check(openings === this.openings);
    if (inSeries || decoder?.isGop) return (await this.seriesIn(format)).meet(naming, decoder);
    const { still } = this;
    const encoded = decoder?.held.header.encoded;
    if (still?.id === id && still.decoder.format === format) {
      if (!encoded || !compare([...still.held.header.encoded], [...encoded])) return still;
    }
    check(decoder && encoded);
    this.database.setName([this.name as string, id, encoded, undefined, format]);
    return this.restore(id, decoder);
  }

  /** The server has shown that the open name stands for a series. */
  async seriesIn(format: number): Promise<OpenSeries> {
    const { openings } = this;
    const loops = await need<LoopsPart>("loops");
    check(openings === this.openings);
    if (this.series?.format !== format) {
      this.series = loops.createSeries(format, this.still);
      this.still = undefined;
    }
    return this.series;
  }

  async allStored(): Promise<Stored[]> {
    const all = new Map<string, Stored>();
    for (const row of await this.database.allNames()) {
      const [name, id, encoded] = row;
      const bytes = await this.database.bytesOf(pictureKeyIn(row));
      const other = all.get(name);
      if (other) other.bytes += bytes;
      else {
        try {
          const header = formatOf(formatIn(row)).readSummary(new Reader(encoded));
          all.set(name, { name, picture: describe(id, header), bytes });
        } catch {} // A picture that cannot be read cannot be opened either, so it is not listed.
      }
    }
    return [...all.values()];
  }

  setCap(bytes: number): void {
    [this.cap, this.trimmedAt] = [bytes, -Infinity];
  }

  /** Keeps the database within its cap. Call it whenever something may have been written. */
  async trimIfDue(): Promise<void> {
    const { database, cap } = this;
    if (!database.written || database.written - this.trimmedAt < TRIMMED_SHARE * cap) return;
    this.trimmedAt = database.written;
    const room = (1 - TRIMMED_SHARE) * cap;
    if ((await database.bytesOf("", STORED)) <= room) return;
    const { evict } = await loadStorage();
    const dropped = await evict(database, room, this.series?.keysInUse() ?? []);
    if (dropped?.size) this.series?.forget(dropped);
  }

  private async restore(id: string, decoder: PictureDecoder): Promise<Journal> {
    const { still: old } = this;
    const replaced = !!old && (old.id !== id || old.decoder.format === decoder.format);
    const journal = new Journal(this.database, pictureKey(decoder.format, id), id, decoder);
    this.still = journal;
    const picture = describe(id, decoder.held.header);
    send({ kind: "picture", name: this.name as string, picture, replaced });
    this.changed();
    // Painting takes time from decoding, so a long replay shows its progress ever less often.
    const started = performance.now();
    let shownAfter = FIRST_SHOWN_MS;
    await replay(journal, () => {
      if (performance.now() - started > shownAfter) {
        shownAfter *= 4;
        this.changed();
      }
      return journal === this.still;
    });
    this.changed();
    return journal;
  }
}
