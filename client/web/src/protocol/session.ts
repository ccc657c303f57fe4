/** Fetching view after view, across as many connections as it takes. Times are seconds. */

import type { LinkState, Status } from "../api";
import { Damaged } from "../codec/bytes";
import { floor, min } from "../codec/numbers";
import { areaOf } from "../codec/rect";
import { areaIn, isExact } from "../codec/view";
import { Connection, type Owner } from "./connection";
import { Gone, Lost, Unfit } from "./errors";
import { Forecast } from "./forecast";
import * as wire from "./messages";
import { now, Pacer } from "./pacer";
import type { Asked, Cache, LinkEvent, Verdict, ViewRequest } from "./request";
import { HANDSHAKE } from "./transports";

const WAITS = [0.2, 1, 2, 4, 8, 15];
/** More damaged answers than this in a row mean a fault that asking again will not mend. */
const MOST_DAMAGE = 3;
/** Bytes left in a budget, below which another round trip is not worth it. */
const WORTH_ASKING = 400;
/** Gateways forget a connection that is quiet for long, and it takes 90 s to find that out. */
const LONGEST_REST = 120;

export interface SessionListener {
  /** It hears of each message before the session acts on it. */
  received(event: LinkEvent): Promise<void>;
  /** The server could not use a request. Returns whether a new connection is worth trying. */
  doubted(): boolean;
  changed(): void;
  failed(error: Error): void;
}

/** Requests for the same view of a still count as one. Each turn at a series is its own. */
const keyOf = (request?: ViewRequest) => request?.quota ?? JSON.stringify(request);

export class Session implements Owner {
  readonly pacer = new Pacer();
  used = 0;
  owed = 0;
  allowance = Infinity;
  url?: string;
  wanted?: ViewRequest;
  /** Why the wanted view is no longer being fetched. */
  private outcome?: LinkState;
  /** The views that the server has called done since the picture was opened. */
  private readonly finished = new Set<string>();
  private quotes: [ViewRequest, Asked["quoted"]][] = [];
  connection?: Connection;
  plain = false;
  /** Whether the last WebSocket opened; a failure after that is more likely an outage. */
  private socketWorked = false;
  private failures = 0;
  private damage = 0;
  private retry = 0;
  private airtime = 0;
  private busySince = 0;
  private forecast?: Forecast;
  verdict: Verdict = {};

  constructor(
    readonly cache: Cache,
    private readonly listener: SessionListener,
  ) {}

  /** The bytes that are left of the budget. */
  get room(): number {
    return this.allowance - this.used;
  }

  /** Without a URL nothing is fetched, but wishes are kept for when there is one. */
  connectTo(url?: string): void {
    this.hangUp();
    if (!url) this.dropQuotes();
    this.url = url;
    this.verdict = {};
    this.finished.clear();
    this.failures = this.owed = 0;
    this.proceed();
  }

  want(view?: ViewRequest): void {
    const same = keyOf(view) === keyOf(this.wanted);
    if (!same || this.outcome) {
      this.wanted = view;
      this.outcome = this.forecast = undefined;
    }
    this.damage = 0;
    this.proceed();
  }

  allow(bytes: number, gently?: boolean): void {
    const { connection } = this;
    const lowered = bytes < this.allowance;
    this.allowance = floor(bytes);
    if (lowered && connection) {
      const mayPass = this.used + connection.atRisk + WORTH_ASKING > bytes;
      if (mayPass && !gently && !connection.receiver.idle) this.hangUp();
      else connection.halt();
    }
    if (!lowered && this.outcome === "out of bytes") this.outcome = undefined;
    this.proceed();
  }

  quote(view: ViewRequest): Promise<number | undefined> {
    return new Promise((resolve) => {
      if (this.isFinished(view)) resolve(0);
      else if (this.verdict.standing === "deleted") resolve(undefined);
      else this.quotes.push([view, resolve]);
      this.proceed();
    });
  }

  /** Do what is due. */
  proceed(): void {
    try {
      this.askNext();
    } catch (error) {
      this.recover(error);
    }
    const time = now();
    if (this.busySince) this.airtime += time - this.busySince;
    this.busySince = this.connection?.receiver.idle === false && !this.failures ? time : 0;
    this.listener.changed();
  }

  private askNext(): void {
    const { wanted, url } = this;
    if (wanted && this.isFinished(wanted)) this.outcome = "done";
    const old = this.connection;
    if (old?.receiver.idle && (old.plain || now() - old.lastSign > LONGEST_REST)) this.hangUp();
    if (this.retry || !url) return;
    const view = this.outcome ? undefined : wanted;
    const [quote] = this.quotes;
    if (!quote && !view) {
      this.connection?.halt();
      return;
    }
    this.connection ??= new Connection(this, url, this.plain);
    const { connection } = this;
    const { idle, pending } = connection.receiver;
    // Views that come faster than their STARTs are skipped, rather than queued on the link.
    if ((connection.plain && !idle) || pending.length > +connection.receiver.heard) return;
    if (quote) {
      if (connection.ask(...quote)) this.quotes.shift();
      else if (idle) this.dropQuotes();
      else connection.halt();
      if (quote !== this.quotes[0]) this.askNext();
    } else if (view && (idle || connection.asked?.request !== view) && !connection.ask(view)) {
      if (idle) this.outcome = "out of bytes";
      else connection.halt();
    }
  }

  private isFinished(view: ViewRequest): boolean {
    // What is on screen is asked for at least once, which checks the picture. A box need not be.
    const isBox = view.region && !view.size;
    if (view.frames || !(this.finished.size || isBox)) return false;
    const held = this.cache.expect(view).known?.decoder.held;
    if (!held) return false;
    const area = areaIn(held.header, view);
    const exact = areaOf(area) > 0 && isExact(held.header, held.holdings, area);
    return exact || this.finished.has(JSON.stringify(view));
  }

  async handle(event: LinkEvent): Promise<void> {
    const connection = this.connection as Connection;
    const { asked } = event;
    // The series that the server has told of takes over from a request for its newest frame.
    if (event.kind === "news" && asked?.request === this.wanted) this.wanted = undefined;
    if (event.kind === "notice" && event.standing !== "current") {
      this.verdict.standing = event.standing;
      // A view that is still wanted then gets a new connection, and so the new picture.
      if (event.standing === "replaced") this.hangUp();
    }
    await this.listener.received(event);
    if (event.verdict && connection === this.connection) this.verdict = event.verdict;
    if (!asked || connection !== this.connection) return;
    const { request } = asked;
    const current = asked === connection.asked && request === this.wanted;
    if (event.kind === "started") {
      // Plain HTTP may have got through only because the link came back just then.
      this.plain &&= !this.socketWorked;
      this.socketWorked = !connection.plain;
      this.failures = 0;
      asked.quoted?.(event.estimate);
      const { held, isGop } = event.known.decoder;
      if (current && !isGop) this.forecast = new Forecast(held, request, event.estimate);
      if (!event.introduced) return;
      this.finished.clear();
      // The name may have led to a picture of which more is held than was stated.
      if (connection.receiver.prepare(request).ranges.length) connection.halt();
    } else if (event.kind === "packet") {
      this.damage = 0;
      if (current) this.forecast?.count(event.ofSamples, event.size);
      // Packets of an older answer use up credit too, which the newer one needs back.
      if (!(current && connection.outgrown && connection.ask(request))) connection.topUp();
    } else {
      asked.quoted?.(); // If no START has brought an estimate, there is none.
      if (event.kind !== "ended") return;
      const final = !request.quota && !connection.provisional;
      if (event.reason === wire.DONE && final) this.finished.add(JSON.stringify(request));
      if (event.reason === wire.AT_LIMIT && current) this.atLimit(asked);
    }
  }

  /** An answer has reached the budget as it stood then. Asking again may use what it has left. */
  private atLimit({ allowance = 0 }: Asked): void {
    const fruitful = this.forecast?.fruitful || this.allowance > allowance;
    if (!fruitful || this.room < WORTH_ASKING) this.outcome = "out of bytes";
  }

  recover(cause: unknown): void {
    const error = cause instanceof Unfit && this.listener.doubted() ? new Lost() : cause;
    const { connection } = this;
    const { idle, heard } = connection?.receiver ?? {};
    const wasPlain = connection?.plain;
    this.hangUp();
    if (this.verdict.standing === "current") this.verdict.standing = undefined;
    if (error instanceof Gone) {
      // Nothing more is fetched until the picture is opened again.
      this.url = undefined;
      this.verdict.standing = "deleted";
    }
    if (!(error instanceof Lost || (error instanceof Damaged && ++this.damage < MOST_DAMAGE))) {
      this.outcome = "failed";
      this.listener.failed(error as Error);
    } else if (!heard && !wasPlain && cause instanceof Lost) {
      // A browser does not say why an upgrade failed, so see whether plain HTTP gets through.
      this.plain = true;
      this.owed = HANDSHAKE;
    } else if (!idle) {
      const wait = WAITS[min(this.failures++, WAITS.length - 1)];
      this.plain &&= !this.owed;
      this.owed = 0;
      this.retry = setTimeout(() => {
        this.retry = 0;
        this.proceed();
      }, 1000 * wait);
    }
    if (this.retry || this.outcome === "failed") this.dropQuotes();
    this.proceed();
  }

  private dropQuotes(): void {
    for (const [, quoted] of this.quotes.splice(0)) quoted?.();
  }

  hangUp(): void {
    const { connection } = this;
    this.connection = undefined;
    connection?.hangUp();
    // A quote that had no answer is asked again, unless the link turns out to be down.
    for (const { request, quoted } of connection?.receiver.pending ?? []) {
      if (quoted) this.quotes.push([request, quoted]);
    }
  }

  statusWith(ticket: number, held: number): Status {
    const { wanted, outcome, connection } = this;
    const flowing = connection?.receiver.heard || (connection?.plain && this.forecast);
    const underWay = this.failures ? "offline" : flowing ? "streaming" : "connecting";
    return {
      ...this.verdict,
      state: wanted ? (outcome ?? underWay) : "idle",
      ticket,
      bytes: this.used,
      atRisk: connection?.atRisk,
      airtime: this.airtime,
      held,
      rate: this.pacer.linkRate,
      bytesLeft: outcome === "done" ? 0 : this.forecast?.remaining,
      plain: this.plain && !this.owed,
    };
  }
}
