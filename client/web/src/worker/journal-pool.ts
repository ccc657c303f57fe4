/** The picture that is open, and the others that this device holds. */

import type { FromWorker, Picture, Stored } from "../api";
import { check, Reader } from "../codec/bytes";
import { completed } from "../codec/extensions";
import { Header } from "../codec/header";
import { Held } from "../codec/held";
import { compare } from "../codec/numbers";
import type { Cache, Series } from "../protocol/receiver";
import { Database } from "./database";
import { Journal, packetBytes } from "./journal";
import { need } from "./parts";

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

export const readHeader = async (reader: Reader) => completed(new Header(reader), reader, need);

export class Shelf implements Cache {
  known?: Journal;
  series?: Series;
  name?: string;
  private openings = 0;
  readonly database = new Database((text) => this.warn(text));

  constructor(
    private readonly send: (message: FromWorker) => void,
    private readonly changed: () => void,
  ) {}

  /** Resolves once all that is held has been decoded, to whether it is still the open picture. */
  async open(name?: string): Promise<boolean> {
    const opening = ++this.openings;
    this.name = name;
    this.known = this.series = undefined;
    this.changed();
    if (name === undefined) return false;
    const row = (await this.database.allNames()).find(([each]) => each === name);
    // If it is damaged, the server will name the picture again.
    const header = row && (await readHeader(new Reader(row[2])).catch(() => {}));
    const loops = row?.[3] && (await need<typeof import("../parts/loops/worker")>("loops"));
    if (opening !== this.openings) return false;
    if (loops) await loops.reopen(row);
    else if (row && header) await this.restore(row[1], header);
    else this.send({ kind: "picture", name, replaced: false });
    return opening === this.openings;
  }

  async meet(id: string, reader: Reader): Promise<void> {
    const { openings } = this;
    const header = await readHeader(reader);
    check(openings === this.openings);
    const { known } = this;
    if (known?.id === id && !compare([...known.held.header.encoded], [...header.encoded])) return;
    const name = this.name as string;
    this.database.setName(name, [name, id, header.encoded]);
    await this.restore(id, header);
  }

  readonly load = need;

  async allStored(): Promise<Stored[]> {
    const all: Stored[] = [];
    for (const [name, id, encoded] of await this.database.allNames()) {
      const records = await this.database.recordsOf(id);
      const bytes = records.reduce((sum, [, message]) => sum + packetBytes(message), 0);
      try {
        all.push({ name, picture: describe(id, new Header(new Reader(encoded))), bytes });
      } catch {}
    }
    return all;
  }

  forget(name?: string): Promise<unknown> {
    return this.database.setName(name);
  }

  private async restore(id: string, header: Header): Promise<void> {
    const replaced = !!this.known;
    const journal = new Journal(this.database, id, new Held(header));
    this.known = journal;
    this.send({
      kind: "picture",
      name: this.name as string,
      picture: describe(id, header),
      replaced,
    });
    this.changed();
    const damaged = await journal.replay(() => {
      this.changed();
      return journal === this.known;
    });
    if (damaged) this.warn("Some held data was damaged and will be fetched again");
  }

  warn(text: string): void {
    this.send({ kind: "failure", text, fatal: false });
  }
}
