/** One connection: asking for views, granting credit, and keeping to the budget. */

import { type Bytes, varints } from "../codec/bytes";
import { ceil, max, min, round } from "../codec/numbers";
import { Lost } from "./errors";
import * as wire from "./messages";
import { now, type Pacer, SMALLEST_PACKET } from "./pacer";
import { Receiver } from "./receiver";
import type { Asked, Cache, LinkEvent, ViewRequest } from "./request";
import type { Listener, Transport } from "./transports";
import {
  openingCost,
  plainTransport,
  socketOpensInTime,
  socketTransport,
  UP_FRAME,
} from "./transports";

/** What a connection needs of the session that it serves. */
export interface Owner {
  readonly cache: Cache;
  readonly pacer: Pacer;
  /** The bytes on the wire so far, and the most that they may reach. */
  used: number;
  readonly allowance: number;
  /** The cost of an upgrade that failed. It is charged once plain HTTP shows that the link was up. */
  owed: number;
  handle(event: LinkEvent): Promise<void>;
  /** It is called after each message. */
  proceed(): void;
  recover(error: unknown): void;
}

/** A message costs a frame's head and a framed grant of credit, or in a plain body its length. */
const SOCKET_OVERHEAD = 14;
const PLAIN_OVERHEAD = 3;
/** A START with the header, a few coefficients, an END, and their overheads. */
const SMALLEST_ANSWER = 130;
/** A packet passes its size by at most about a row of samples. */
const OVERSHOOT = 300;
/** These bytes are kept back from each limit, for a STOP and the closing frames. */
const RESERVE = 24;
const LARGEST_LIMIT = 2 ** 33;
const PLAIN_SECONDS = 15;
const FIRST_PLAIN_CREDIT = 2000;
/** After so many seconds without a byte, a connection counts as lost, or an upgrade as blocked. */
const SILENCE = 90;
const UPGRADE_SILENCE = 30;

export class Connection implements Listener {
  readonly receiver: Receiver;
  readonly plain: boolean;
  /** The last request, unless it has been stopped. */
  asked?: Asked;
  lastSign = now();
  private transport?: Transport;
  private overhead: number;
  /** The bytes that the server has counted against `limit`. */
  spent = 0;
  private limit = 0;
  private packetSize = SMALLEST_PACKET;
  /** The cost of the opening and of what waits for it, until it has got through. */
  private unpaid = 0;
  private opened = false;
  private over = false;
  private watchdog = 0;
  /** The bytes of the messages that have been counted as used, and wait for their turn. */
  private queued = 0;
  /** Meeting a new picture or loading a part takes a while, and the messages behind it must wait. */
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly owner: Owner,
    private readonly url: string,
    private readonly upgradeBlocked: boolean,
  ) {
    this.plain = upgradeBlocked || !socketOpensInTime;
    this.receiver = new Receiver(owner.cache);
    this.overhead = this.plain ? PLAIN_OVERHEAD : SOCKET_OVERHEAD;
    owner.pacer.reconnect();
  }

  /** The most that may still be charged without another word from here. */
  get atRisk(): number {
    const { receiver, packetSize } = this;
    if (receiver.idle) return 0;
    const packets = max(0, this.owner.pacer.outstanding) + packetSize + OVERSHOOT;
    const withOverhead = packets + ceil(packets / packetSize + 3) * this.overhead;
    const starts = receiver.pending.length * SMALLEST_ANSWER;
    return this.unpaid + starts + max(0, min(withOverhead, this.limit - this.spent) - this.queued);
  }

  /** Whether a WebSocket is to take over, since only that hears of changes to the picture. */
  get provisional(): boolean {
    return this.plain && !this.upgradeBlocked && socketOpensInTime;
  }

  /** Whether the link calls for packets of another size. */
  get outgrown(): boolean {
    const { packetSize } = this;
    return !this.plain && this.owner.pacer.packetSize(packetSize) !== packetSize;
  }

  /** Returns false if the budget forbids it, at least until the answer under way has ended. */
  ask(request: ViewRequest, quoted?: Asked["quoted"]): boolean {
    const { owner, receiver, plain } = this;
    const { pacer } = owner;
    const asked: Asked = { ...receiver.prepare(request), quoted, allowance: owner.allowance };
    if (!receiver.hasRoom(asked.ranges)) throw new Lost();
    const size = pacer.packetSize(this.packetSize);
    const plainCredit = max(FIRST_PLAIN_CREDIT, round((pacer.linkRate ?? 0) * PLAIN_SECONDS));
    const credit = plain ? plainCredit : pacer.due;
    const draft = (total: number) => receiver.draft(asked, [size, credit, [total, this.overhead]]);
    const longest = draft(LARGEST_LIMIT);
    const framed = longest.length + UP_FRAME + 2;
    const cost = this.transport ? framed : openingCost(longest) + owner.owed;
    const room = min(owner.allowance - owner.used, LARGEST_LIMIT) - cost - RESERVE;
    if (room - this.atRisk < SMALLEST_ANSWER) return false;
    const starts = receiver.pending.length * SMALLEST_ANSWER;
    if (!quoted) this.limit = this.spent + room - this.unpaid - starts;
    request.quota?.charge(framed);
    const total = quoted ? 0 : min(this.limit, this.limitFor(request));
    asked.endsAtQuota = total < this.limit;
    const message = draft(total);
    if (receiver.idle) pacer.restart();
    this.dispatch(message);
    this.asked = asked;
    this.packetSize = size;
    pacer.grant(credit);
    if (receiver.idle) this.onSign();
    receiver.expect(asked);
    return true;
  }

  /** Asks for NEWS once a series is no longer as stated, or after so many seconds. */
  watch(seconds: number, total: number, lineage: string): void {
    this.dispatch(wire.watchMessage(seconds, total, lineage));
    this.receiver.watching = true;
  }

  /** The connection's total at which a request has had its quota. */
  private limitFor({ quota }: ViewRequest): number {
    if (!quota) return Infinity;
    const { available, overlaps } = quota;
    const onTheWay = overlaps && !this.receiver.idle ? max(0, this.owner.pacer.outstanding) : 0;
    return round(this.spent + min(onTheWay, available) + available);
  }

  /** The first message opens the connection. */
  private dispatch(message: number[]): void {
    if (this.transport) this.post(message);
    else {
      this.unpaid = openingCost(message) + this.owner.owed;
      this.transport = (this.plain ? plainTransport : socketTransport)(this.url, message, this);
    }
  }

  /** End the answer early. Over plain HTTP it runs out its credit. */
  halt(): void {
    if (this.asked && !this.receiver.idle) this.post([wire.STOP]);
    this.asked = undefined;
  }

  /** At most once for each packet, whose overhead pays for it. */
  topUp(): void {
    const { pacer } = this.owner;
    const { due } = pacer;
    if (this.plain || !this.asked || !due || pacer.outstanding >= this.limit - this.spent) return;
    this.post(varints(wire.CREDIT, due));
    pacer.grant(due);
  }

  hangUp(): void {
    this.over = true;
    this.receiver.close();
    clearTimeout(this.watchdog);
    this.transport?.hangUp();
  }

  onOpened(): void {
    if (this.over) return;
    this.opened = true;
    this.owner.used += this.unpaid;
    this.unpaid = this.owner.owed = 0;
    this.onSign();
  }

  onSign(): void {
    this.lastSign = now();
    clearTimeout(this.watchdog);
    const seconds = this.opened || this.plain ? SILENCE : UPGRADE_SILENCE;
    this.watchdog = setTimeout(() => this.receiver.idle || this.onEnded(), 1000 * seconds);
  }

  onMessage(message: Bytes): void {
    const { owner } = this;
    const time = now();
    this.onSign();
    // A message has been paid for even if it must wait for a part.
    const framing = message.length < 126 ? 2 : 4;
    if (this.over) return;
    owner.used += message.length + (this.plain ? framing / 2 : framing);
    const waits = this.queued > 0;
    this.queued += message.length;
    if (waits) owner.proceed();
    this.inTurn(async () => {
      this.spent += message.length + this.overhead;
      const event = await this.receiver.receive(message);
      this.queued -= message.length;
      if (this.over) return;
      event.asked?.request.quota?.charge(message.length + this.overhead);
      if (event.kind === "packet") owner.pacer.arrive(message.length, time);
      await owner.handle(event);
      owner.proceed();
    });
  }

  readonly onEnded = (refusal?: Error) =>
    this.inTurn(() => {
      throw refusal ?? new Lost();
    });

  private inTurn(job: () => unknown): void {
    this.turn = this.turn
      .then(() => this.over || job())
      .catch((error) => this.over || this.owner.recover(error));
  }

  private post(message: number[]): void {
    if (!this.transport?.post) return;
    this.transport.post(message);
    if (this.opened) this.owner.used += message.length + UP_FRAME;
    else this.unpaid += message.length + UP_FRAME;
  }
}
