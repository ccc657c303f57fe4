/** The client's side of one connection, for stills and series alike. It does no I/O. */

import type { Frames } from "../api";
import { type Bytes, check, Damaged, Reader } from "../codec/bytes";
import { type HeldRange, joined, lacks, rangeBytes, statedAs } from "../codec/holdings";
import type { PlanCoder } from "../codec/plan-coder";
import { priorities } from "../codec/sweeps";
import { Gone, Lost, meansGone, Unfit } from "./errors";
import * as wire from "./messages";
import { readPosition, type SeriesPosition } from "./position";
import type { Asked, Cache, Happening, Known, LinkEvent, Target, ViewRequest } from "./request";

const MOST_RANGES = 500;

export class Receiver {
  /** The requests that have had no START yet. */
  readonly pending: Asked[] = [];
  /** The request that is being answered. */
  answering?: Asked;
  /** Whether the server owes NEWS. A request ends a watch. */
  watching = false;
  /** The picture and the answer of the last START. */
  private latest?: { known: Known; answer: PlanCoder };
  /** The last one that the server has sent. */
  private position?: SeriesPosition;
  private closed = false;
  /** Whether the server has called the picture current, and will tell of any change. */
  private isVouchedFor = false;
  private uploaded?: number;

  constructor(private readonly cache: Cache) {}

  get idle(): boolean {
    return !this.answering && !this.pending.length;
  }

  /** Whether the server has said which picture this connection is of. */
  get heard(): boolean {
    return !!this.latest;
  }

  /** Works out what a request must state: what bears on it and is not yet known to the server. */
  prepare(request: ViewRequest): Asked {
    const target = { ...this.cache.expect(request) };
    // Only a packet's check vouches for a header. Until one has, the header is sent again.
    if (!target.known?.decoder.held.holdings.length && !this.isLatest(target)) {
      target.known = undefined;
    }
    const { known, first = 0 } = target;
    if (!known) return { request, target, ranges: [] };
    const { pending } = this;
    const stays = pending.every((asked) => asked.target.known?.id === known.id);
    const shared = [
      ...(this.sharedOf(target) ?? []),
      ...(stays ? pending.flatMap(({ ranges }) => ranges) : []),
    ];
    const bearing = known.decoder.bearingOn(request, countedFrom(first, request.frames));
    return { request, target, ranges: bearing.filter((range) => lacks(shared, range)) };
  }

  /** Whether the connection can take these ranges. Each answer adds up to two of its own. */
  hasRoom(ranges: HeldRange[]): boolean {
    const coming = this.pending.reduce((sum, asked) => sum + asked.ranges.length + 2, 4);
    return (this.latest?.answer.holdings.length ?? 0) + coming + ranges.length <= MOST_RANGES;
  }

  /** Returns a request's message. Call `expect` if it is sent. */
  draft({ request, target, ranges }: Asked, pacing: wire.Pacing): number[] {
    const { known, offer = [] } = target;
    const holdings =
      known && (ranges.length || !this.sharedOf(target))
        ? [...wire.fromHex(known.id), ...rangeBytes(known.decoder.held.header, ranges)]
        : [];
    const standsAlone = this.latest && !this.position;
    const unchosen = standsAlone ? [] : wire.NEWEST_FRAME;
    const frames = request.frames ? wire.frameBytes(request.frames) : unchosen;
    return wire.requestMessage(request, pacing, frames, offer, holdings);
  }

  expect(asked: Asked): void {
    this.pending.push(asked);
    this.watching = false;
  }

  /** Call it for one message at a time. Any error ends the connection. */
  async receive(message: Bytes): Promise<LinkEvent> {
    const wasHeard = this.heard;
    const event = await this.read(message);
    // Without notices, the server looks a name up only for a new connection and for a watch.
    const confirms =
      event.kind === "news"
        ? !event.asked || !wasHeard
        : event.asked && this.heard && (this.isVouchedFor || !wasHeard);
    if (!confirms) return event;
    const { uploaded } = this;
    return { ...event, verdict: { standing: "current", confirmed: Date.now(), uploaded } };
  }

  private async read(message: Bytes): Promise<Happening> {
    const reader = new Reader(message);
    const kind = reader.varint(wire.NOTICE);
    if (kind === wire.ERROR) throw readError(reader);
    if (kind === wire.NOTICE) return this.takeNotice(reader);
    if (kind === wire.PLANES || kind === wire.SAMPLES || kind === wire.END) {
      return this.continueAnswer(message);
    }
    this.answering = undefined;
    if (kind === wire.NEWS) return this.takeNews(readPosition(reader.take()));
    const [asked] = this.pending;
    check(asked);
    if (kind === wire.PLACE) {
      this.position = readPosition(reader.take());
      return { kind: "moving" };
    }
    if (kind !== wire.NO_ROOM) return this.startAnswer(asked, kind, reader);
    this.pending.shift();
    return { kind: "ended", asked, reason: wire.AT_LIMIT, headerSize: reader.varint() };
  }

  /** Another connection may now be answered, so a message that is waiting must not be recorded. */
  close(): void {
    this.closed = true;
  }

  private isLatest({ known }: Target): boolean {
    return !!known && known.id === this.latest?.known.id;
  }

  /** What the server knows to be held of a target, unless it may turn to another picture first. */
  private sharedOf(target: Target): HeldRange[] | undefined {
    const targets = [target, ...this.pending.map((asked) => asked.target)];
    return targets.every((each) => this.isLatest(each)) ? this.latest?.answer.holdings : undefined;
  }

  private takeNotice(reader: Reader): Happening {
    const standing = wire.STANDINGS[reader.varint(wire.STANDINGS.length - 1)];
    if (standing === "deleted") throw new Gone("the server has no picture of that name");
    this.isVouchedFor = standing === "current";
    if (this.isVouchedFor) this.uploaded = 1000 * reader.varint();
    return { kind: "notice", standing };
  }

  private takeNews(position: SeriesPosition): Happening {
    // A request that names its frames always gets a START, so then this answers an earlier watch.
    const asked = this.pending[0]?.request.frames ? undefined : this.pending.shift();
    this.watching = false;
    return { kind: "news", asked, position };
  }

  private async startAnswer(asked: Asked, kind: number, reader: Reader): Promise<Happening> {
    const { request, target } = asked;
    const { position } = this;
    const introduced = kind === wire.START_WITH_PICTURE;
    const carried = kind === wire.START ? this.latest : undefined;
    const id = introduced
      ? wire.toHex(reader.take(wire.IDENTITY_SIZE))
      : (carried?.known ?? target.known)?.id;
    check(id);
    const header = introduced ? reader : undefined;
    const known = await this.cache.meet({
      id,
      format: wire.CODED_FORMAT,
      header,
      position,
      target,
    });
    if (this.closed) throw new Lost();
    const { decoder } = known;
    // The cache may have decoded the picture anew since these ranges were made.
    const adopted = (from: Known, ranges: HeldRange[]) =>
      from === known ? ranges : decoder.rangesOf(statedAs(ranges));
    const holdings = joined(
      carried ? adopted(carried.known, carried.answer.holdings) : [],
      target.known?.id === id ? adopted(target.known, asked.ranges) : [],
    );
    const priority = request.prefer && priorities.readFound(reader, holdings);
    const total = position?.total ?? 1;
    const frames = countedFrom(position?.first ?? 0, request.frames ?? [total - 1, total, 1]);
    const outline = decoder.outlineFor(request, frames, priority);
    const answer = decoder.startAnswer(holdings, outline, [reader.varint(), reader.varint()]);
    const estimate = reader.varint();
    known.begin(answer);
    this.latest = { known, answer };
    this.answering = this.pending.shift();
    return { kind: "started", asked, known, estimate, introduced };
  }

  private async continueAnswer(message: Bytes): Promise<Happening> {
    const { answering: asked, latest } = this;
    check(asked && latest);
    const { known, answer } = latest;
    const [kind, reason] = message;
    if (kind !== wire.END || reason === wire.DONE) {
      if (needsExact(answer, message)) await this.cache.load("exact");
      if (this.closed) throw new Lost();
      const before = answer.held.holdings;
      applyMessage(answer, message);
      if (kind !== wire.END || answer.held.holdings !== before) known.record(message);
    }
    if (kind !== wire.END) {
      return { kind: "packet", asked, ofSamples: kind === wire.SAMPLES, size: message.length };
    }
    check(message.length > 1);
    this.answering = undefined;
    return { kind: "ended", asked, reason };
  }
}

/** The same frames, numbered from the first of a group. */
const countedFrom = (first: number, [start, stop, step]: Frames = [0, 1, 1]): Frames => [
  start - first,
  stop - first,
  step,
];

function readError(reader: Reader): Error {
  const type = reader.varint();
  const text = new TextDecoder().decode(reader.take());
  if (meansGone(text)) return new Gone(text);
  if (type === wire.TRANSIENT_FAILURE) return new Lost(text);
  if (type === wire.DAMAGED_REQUEST) return new Damaged(text);
  return type === wire.UNFIT_REQUEST ? new Unfit(text) : Error(text);
}

/** Whether a message reaches the exact layer, whose part has yet to load. */
export const needsExact = (answer: PlanCoder, [kind, reason]: Bytes) =>
  !!answer.terms[1] &&
  !answer.sampleCoder &&
  (kind === wire.SAMPLES || (kind === wire.END && reason === wire.DONE));

/** Decodes a packet, or an END that says done. */
export function applyMessage(answer: PlanCoder, message: Bytes): void {
  if (message[0] === wire.END) answer.conclude();
  else answer.takePacket(message[0] === wire.SAMPLES, message.subarray(1));
}
