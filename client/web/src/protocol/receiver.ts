/** The client's side of one connection's messages. It does no I/O. */

import type { Status, View } from "../api";
import { Answer } from "../codec/answer";
import { type Bytes, check, Damaged, Reader } from "../codec/bytes";
import { priorities } from "../codec/extensions";
import type { Held } from "../codec/held";
import { type Claim, joined, lacks } from "../codec/holdings";
import { bearingOn, sweepFor } from "../codec/view";
import * as wire from "./messages";
import { Lost } from "./transports";

/** A picture of which at least the header is known, and where its packets are kept. */
export interface Known {
  readonly id: string;
  readonly held: Held;
  /** Keep a packet or an END, which has been decoded and checked. */
  record(message: Bytes): void;
  /** An answer starts, from the holdings that it has now. */
  begin(answer: Answer): void;
}

export interface Cache {
  readonly known?: Known;
  /** The server has named a picture other than the one expected. */
  meet(id: string, header: Reader): Promise<void>;
  /** Resolves to what a part exports, once it has loaded. */
  load<Exports>(part: string): Promise<Exports>;
  /** In place of `known`, if the name stands for several frames. */
  readonly series?: Series;
}

/** From the part "loops". It stands between the page and the session, a group at a time. */
export interface Series {
  want(view: View | undefined, ticket: number): void;
  /** The painter has a new scene. */
  reshow(): void;
  /** Make the session's status that of the whole series. */
  amend(status: Status): void;
  /** A request. It fills in the `id` and `claims` of `asked`. */
  draft(asked: Asked, packetSize: number, credit: number, limit: [number, number]): number[];
}

/** A request. The same object comes back with its START. */
export interface Asked {
  wanted: View;
  /** If set, only the estimate is wanted. */
  quoted?: (bytes?: number) => void;
  id?: string;
  claims: Claim[];
  /** The session's, when it was made. */
  allowance: number;
  /** From its START. */
  estimate: number;
}

const MOST_CLAIMS = 500;

export class Receiver {
  /** Requests that have had no START yet. */
  readonly pending: Asked[] = [];
  /** The request that is being answered. */
  answering?: Asked;
  latest?: Answer;

  constructor(private readonly cache: Cache) {}

  get idle(): boolean {
    return !this.answering && !this.pending.length;
  }

  /** Whether the server has said which picture this connection is of. */
  get heard(): boolean {
    return !!this.latest;
  }

  /** What bears on a view and is not known to the server on this connection. */
  unstated(view: View): Claim[] {
    const { known } = this.cache;
    if (!known) return [];
    const stated = this.pending.flatMap((asked) => (asked.id === known.id ? asked.claims : []));
    const shared = [...(this.latest?.holdings ?? []), ...stated];
    const { header, holdings } = known.held;
    return bearingOn(header, holdings, view).filter((claim) => lacks(shared, claim));
  }

  /** Each answer adds up to two claims of its own. */
  hasRoom(claims: Claim[]): boolean {
    const coming = this.pending.reduce((sum, asked) => sum + asked.claims.length + 2, 4);
    return (this.latest?.holdings.length ?? 0) + coming + claims.length <= MOST_CLAIMS;
  }

  /** Whether a message must wait for the part "exact". */
  isEarly(message: Bytes): boolean {
    return needsExact(this.latest, message);
  }

  /** Returns the request that a message belongs to. Any error ends the connection. */
  async receive(message: Bytes): Promise<Asked> {
    const reader = new Reader(message);
    const kind = reader.varint(wire.ERROR);
    if (kind === wire.ERROR) {
      const type = reader.varint();
      const text = new TextDecoder().decode(reader.take());
      if (type === wire.PASSING_FAILURE) throw new Lost();
      throw type === wire.DAMAGED_REQUEST ? new Damaged(text) : Error(text);
    }
    if (kind <= wire.START_WITH_PICTURE) return this.startAnswer(reader, kind !== wire.START);
    const { answering, latest } = this;
    check(answering && latest);
    if (kind === wire.END) this.answering = undefined;
    if (kind !== wire.END || reader.varint() === wire.DONE) {
      const before = latest.held.holdings;
      applyMessage(latest, message);
      if (kind !== wire.END || latest.held.holdings !== before) {
        this.cache.known?.record(message);
      }
    }
    return answering;
  }

  private async startAnswer(reader: Reader, introduces: boolean): Promise<Asked> {
    const { cache } = this;
    const [asked] = this.pending;
    check(asked && !(introduces && this.latest));
    if (introduces) await cache.meet(wire.toHex(reader.take(wire.IDENTITY_SIZE)), reader);
    const { known } = cache;
    check(known);
    const holdings = joined(this.latest?.holdings ?? [], asked.id === known.id ? asked.claims : []);
    const priority = asked.wanted.prefer && priorities.readFound(reader, holdings);
    const sweep = sweepFor(known.held.header, asked.wanted, priority);
    this.latest = new Answer(known.held, holdings, sweep, [reader.varint(), reader.varint()]);
    known.begin(this.latest);
    asked.estimate = reader.varint();
    this.answering = this.pending.shift();
    return asked;
  }
}

/** Whether a message reaches the exact layer, and that has yet to load. */
export const needsExact = (answer: Answer | undefined, [kind, reason]: Bytes) =>
  !!answer?.terms[1] &&
  !answer.sampleWalk &&
  (kind === wire.SAMPLES || (kind === wire.END && reason === wire.DONE));

/** Decode a packet, or an END that says done. */
export function applyMessage(answer: Answer, message: Bytes): void {
  if (message[0] === wire.END) answer.conclude();
  else answer.takePacket(message[0] === wire.SAMPLES, message.subarray(1));
}
