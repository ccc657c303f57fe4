/** The picture that is open, and the others that this device holds. */

import type { FromWorker, Picture, Stored } from "../api";
import { Reader } from "../codec/bytes";
import { Header } from "../codec/header";
import { compare } from "../codec/numbers";
import type { Cache } from "../protocol/receiver";
import { Database, type NameRow } from "./database";
import { Journal, packetBytes } from "./journal";

function describe(id: string, { width, height, channels, bits, low, high }: Header): Picture {
  return { id, width, height, channels, bits, low, high };
}

function headerIn(row?: NameRow): Header | undefined {
  try {
    return row && new Header(new Reader(row[2]));
  } catch {
    return undefined; // The server will name the picture again.
  }
}

export class Shelf implements Cache {
  known?: Journal;
  name?: string;
  private openings = 0;
  private readonly database = new Database((text) => this.warn(text));

  constructor(
    private readonly send: (message: FromWorker) => void,
    private readonly changed: () => void,
  ) {}

  /** Resolves once all that is held has been decoded, to whether it is still the open picture. */
  async open(name?: string): Promise<boolean> {
    const opening = ++this.openings;
    this.name = name;
    this.known = undefined;
    this.changed();
    if (name === undefined) return false;
    const row = (await this.database.allNames()).find(([each]) => each === name);
    if (opening !== this.openings) return false;
    const header = headerIn(row);
    if (row && header) await this.restore(row[1], header);
    else this.send({ kind: "picture", name, replaced: false });
    return opening === this.openings;
  }

  async meet(id: string, header: Header): Promise<void> {
    const { known } = this;
    if (known?.id === id && !compare([...known.held.header.encoded], [...header.encoded])) return;
    const name = this.name as string;
    this.database.setName(name, [name, id, header.encoded]);
    await this.restore(id, header);
  }

  async allStored(): Promise<Stored[]> {
    const all: Stored[] = [];
    for (const row of await this.database.allNames()) {
      const [name, id] = row;
      const header = headerIn(row);
      const records = await this.database.recordsOf(id);
      const bytes = records.reduce((sum, [, message]) => sum + packetBytes(message), 0);
      if (header) all.push({ name, picture: describe(id, header), bytes });
    }
    return all;
  }

  forget(name?: string): Promise<unknown> {
    return this.database.setName(name);
  }

  private async restore(id: string, header: Header): Promise<void> {
    const replaced = !!this.known;
    const journal = new Journal(this.database, id, header);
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

  private warn(text: string): void {
    this.send({ kind: "failure", text, fatal: false });
  }
}
