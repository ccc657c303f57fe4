/** One connection: asking for views, granting credit, and keeping to the budget. */

import type { View } from "../api";
import { type Bytes, varints } from "../codec/bytes";
import { claimBytes } from "../codec/holdings";
import { ceil, max, min, round } from "../codec/numbers";
import * as wire from "./messages";
import { now, type Pacer, SMALLEST_PACKET } from "./pacer";
import { type Asked, type Cache, Receiver } from "./receiver";
import type { Carrier, Listener } from "./transports";
import { Lost, openingCost, plainCarrier, socketCarrier, UP_FRAME } from "./transports";

/** What a line needs of the session that it serves. */
export interface Owner {
  readonly cache: Cache;
  readonly pacer: Pacer;
  /** Bytes on the wire so far, and the most that they may reach. */
  used: number;
  readonly allowance: number;
  /** For an upgrade that failed. It is charged once plain HTTP shows that the link was up. */
  owed: number;
  handle(asked: Asked, message: Bytes): void;
  /** Called after each message. */
  proceed(): void;
  recover(error: unknown): void;
}

/** A frame's head and a framed grant of credit; or a length in a plain body. */
const SOCKET_TOLL = 14;
const PLAIN_TOLL = 3;
/** A START with the header, a few coefficients, an END, and their tolls. */
const SMALLEST_ANSWER = 130;
/** A packet passes its size by at most about a row of samples. */
const OVERSHOOT = 300;
/** Kept back from each limit, for a STOP and the closing frames. */
const RESERVE = 24;
const LARGEST_LIMIT = 2 ** 33;
const PLAIN_SECONDS = 15;
const FIRST_PLAIN_CREDIT = 2000;
/** Seconds without a byte after which a connection counts as lost, or an upgrade as swallowed. */
const SILENCE = 90;
const UPGRADE_SILENCE = 30;

export class Line implements Listener {
  readonly receiver: Receiver;
  /** The last request, unless it has been stopped. */
  asked?: Asked;
  lastSign = now();
  private carrier?: Carrier;
  private toll: number;
  /** As the server counts against `limit`. */
  spent = 0;
  private limit = 0;
  private packetSize = SMALLEST_PACKET;
  /** The cost of the opening and of what waits for it, until it has got through. */
  private unpaid = 0;
  private opened = false;
  private over = false;
  private watchdog = 0;
  /** Meeting a new picture or loading a part takes a while, and the messages behind it must wait. */
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly owner: Owner,
    private readonly url: string,
    readonly plain: boolean,
  ) {
    this.receiver = new Receiver(owner.cache);
    this.toll = plain ? PLAIN_TOLL : SOCKET_TOLL;
    owner.pacer.reconnect();
  }

  /** The most that may still be charged without another word from here. */
  get atRisk(): number {
    const { receiver, packetSize } = this;
    if (receiver.idle) return 0;
    const packets = max(0, this.owner.pacer.outstanding) + packetSize + OVERSHOOT;
    const tolled = packets + ceil(packets / packetSize + 3) * this.toll;
    const starts = receiver.pending.length * SMALLEST_ANSWER;
    return this.unpaid + starts + max(0, min(tolled, this.limit - this.spent));
  }

  /** Whether the link calls for packets of another size. */
  get outgrown(): boolean {
    const { packetSize } = this;
    return !this.plain && this.owner.pacer.packetSize(packetSize) !== packetSize;
  }

  /** Returns false if the budget forbids it, at least until the answer under way has ended. */
  ask(wanted: View, quoted?: Asked["quoted"]): boolean {
    const { owner, receiver, plain } = this;
    const { pacer, cache } = owner;
    const { known } = cache;
    const claims = receiver.unstated(wanted);
    if (!receiver.hasRoom(claims)) throw new Lost();
    // Only a packet's check vouches for a header. Until then, have it sent again.
    const holdings =
      known?.held.holdings.length && (claims.length || !receiver.heard)
        ? [...wire.fromHex(known.id), ...claimBytes(known.held.header, claims)]
        : [];
    const size = pacer.packetSize(this.packetSize);
    const plainCredit = max(FIRST_PLAIN_CREDIT, round((pacer.linkRate ?? 0) * PLAIN_SECONDS));
    const credit = plain ? plainCredit : pacer.due;
    const asked = {
      wanted,
      quoted,
      id: known?.id,
      claims,
      allowance: owner.allowance,
      estimate: 0,
    };
    const draft = (total: number) =>
      cache.series?.draft(asked, size, credit, [total, this.toll]) ??
      wire.requestMessage(wanted, size, credit, [total, this.toll], holdings);
    const longest = draft(LARGEST_LIMIT);
    const cost = this.carrier ? longest.length + UP_FRAME + 2 : openingCost(longest) + owner.owed;
    const room = min(owner.allowance - owner.used, LARGEST_LIMIT) - cost - RESERVE;
    if (room - this.atRisk < SMALLEST_ANSWER) return false;
    const starts = receiver.pending.length * SMALLEST_ANSWER;
    if (!quoted) this.limit = this.spent + room - this.unpaid - starts;
    const message = draft(quoted ? 0 : this.limit);
    if (receiver.idle) pacer.restart();
    this.dispatch(message);
    this.asked = asked;
    this.packetSize = size;
    pacer.grant(credit);
    if (receiver.idle) this.onSign();
    receiver.pending.push(asked);
    return true;
  }

  /** The first message opens the connection. */
  dispatch(message: number[]): void {
    if (this.carrier) this.post(message);
    else {
      this.unpaid = openingCost(message) + this.owner.owed;
      this.carrier = (this.plain ? plainCarrier : socketCarrier)(this.url, message, this);
    }
  }

  /** End the answer early. Over plain HTTP it runs out its credit. */
  halt(): void {
    if (this.asked && !this.receiver.idle) this.post([wire.STOP]);
    this.asked = undefined;
  }

  /** At most once for each packet, whose toll pays for it. */
  topUp(): void {
    const { pacer } = this.owner;
    const { due } = pacer;
    if (this.plain || !this.asked || !due || pacer.outstanding >= this.limit - this.spent) return;
    this.post(varints(wire.CREDIT, due));
    pacer.grant(due);
  }

  hangUp(): void {
    this.over = true;
    clearTimeout(this.watchdog);
    this.carrier?.hangUp();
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
    const { cache } = owner;
    const time = now();
    this.onSign();
    this.inTurn(async () => {
      const framing = message.length < 126 ? 2 : 4;
      owner.used += message.length + (this.plain ? framing / 2 : framing);
      this.spent += message.length + this.toll;
      if (this.receiver.isEarly(message)) await cache.load("exact");
      const loops =
        (cache.series || wire.isOfSeries(message)) && (await cache.load<Receiver>("loops"));
      if (this.over) return;
      const asked = await (loops || this.receiver).receive(message);
      if (this.over) return;
      if (message[0] === wire.PLANES || message[0] === wire.SAMPLES) {
        owner.pacer.arrive(message.length, time);
      }
      owner.handle(asked, message);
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
    if (!this.carrier?.post) return;
    this.carrier.post(message);
    if (this.opened) this.owner.used += message.length + UP_FRAME;
    else this.unpaid += message.length + UP_FRAME;
  }
}
