/** Fetching view after view, across as many connections as it takes. Times are seconds. */

import type { LinkState, Status, View } from "../api";
import { type Bytes, Damaged } from "../codec/bytes";
import { floor, min } from "../codec/numbers";
import { areaOf } from "../codec/rect";
import { areaIn, isExact } from "../codec/view";
import { Line, type Owner } from "./connection";
import { Forecast } from "./forecast";
import * as wire from "./messages";
import { now, Pacer } from "./pacer";
import type { Asked, Cache } from "./receiver";
import { HANDSHAKE, Lost } from "./transports";

const WAITS = [0.2, 1, 2, 4, 8, 15];
/** In a row. More means a fault that asking again will not mend. */
const MOST_DAMAGE = 3;
/** Bytes left in a budget, below which another round trip is not worth it. */
const WORTH_ASKING = 400;
/** Gateways forget a connection that is quiet for long, and it takes 90 s to find that out. */
const LONGEST_REST = 120;

export class Session implements Owner {
  readonly pacer = new Pacer();
  used = 0;
  owed = 0;
  allowance = Infinity;
  url?: string;
  wanted?: View;
  ticket = 0;
  /** Why the wanted view is no longer being fetched. */
  private outcome?: LinkState;
  /** The views that the server has called done since the picture was opened. */
  private readonly finished = new Set<string>();
  private quotes: [View, Asked["quoted"]][] = [];
  line?: Line;
  plain = false;
  /** Whether the last WebSocket opened; a failure after that is more likely an outage. */
  private socketWorked = false;
  private failures = 0;
  private damage = 0;
  private retry = 0;
  private airtime = 0;
  private busySince = 0;
  private forecast?: Forecast;

  constructor(
    readonly cache: Cache,
    private readonly changed: () => void,
    private readonly failed: (text: string) => void,
  ) {}

  /** Without a URL nothing is fetched, but wishes are kept for when there is one. */
  aim(url?: string): void {
    this.hangUp();
    if (!url) this.dropQuotes();
    this.url = url;
    this.finished.clear();
    this.failures = this.owed = 0;
    this.proceed();
  }

  want(view?: View, ticket = this.ticket): void {
    const same = JSON.stringify(view) === JSON.stringify(this.wanted);
    if (!same || this.outcome) {
      this.wanted = view;
      this.outcome = this.forecast = undefined;
    }
    this.ticket = ticket;
    this.damage = 0;
    this.proceed();
  }

  allow(bytes: number): void {
    const { line } = this;
    const lowered = bytes < this.allowance;
    this.allowance = floor(bytes);
    if (lowered && line) {
      if (this.used + line.atRisk + WORTH_ASKING > bytes && !line.receiver.idle) this.hangUp();
      else line.halt();
    }
    if (!lowered && this.outcome === "out of bytes") this.outcome = undefined;
    this.proceed();
  }

  quote(view: View): Promise<number | undefined> {
    return new Promise((resolve) => {
      if (this.isFinished(view)) resolve(0);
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
    this.busySince = this.line?.receiver.idle === false && !this.failures ? time : 0;
    this.changed();
  }

  private askNext(): void {
    const { wanted, url } = this;
    if (wanted && this.isFinished(wanted)) this.outcome = "done";
    const old = this.line;
    if (old?.receiver.idle && (old.plain || now() - old.lastSign > LONGEST_REST)) this.hangUp();
    if (this.retry || !url) return;
    const view = this.outcome ? undefined : wanted;
    const [quote] = this.quotes;
    if (!quote && !view) {
      this.line?.halt();
      return;
    }
    this.line ??= new Line(this, url, this.plain);
    const { line } = this;
    const { idle, pending } = line.receiver;
    // Views that come faster than their STARTs are skipped, rather than queued on the link.
    if ((line.plain && !idle) || pending.length > +line.receiver.heard) return;
    if (quote) {
      if (line.ask(...quote)) this.quotes.shift();
      else if (idle) this.dropQuotes();
      else line.halt();
      if (quote !== this.quotes[0]) this.askNext();
    } else if (view && (idle || line.asked?.wanted !== view) && !line.ask(view)) {
      if (idle) this.outcome = "out of bytes";
      else line.halt();
    }
  }

  private isFinished(view: View): boolean {
    const held = this.cache.known?.held;
    if (!held || !this.finished.size) return false;
    const area = areaIn(held.header, view);
    const exact = areaOf(area) > 0 && isExact(held.header, held.holdings, area);
    return exact || this.finished.has(JSON.stringify(view));
  }

  handle(asked: Asked, message: Bytes): void {
    const [kind, reason] = message;
    const line = this.line as Line;
    const current = asked === line.asked && asked.wanted === this.wanted;
    if (kind <= wire.START_WITH_PICTURE) {
      // Plain HTTP may have got through only because the link came back just then.
      this.plain = line.plain && !this.socketWorked;
      this.socketWorked = !line.plain;
      this.failures = 0;
      asked.quoted?.(asked.estimate);
      if (kind) this.finished.clear();
      const held = this.cache.known?.held;
      if (current && held) this.forecast = new Forecast(held, asked);
      // The name may have led to a picture that the cache knows by another.
      if (kind && line.receiver.unstated(asked.wanted).length) line.halt();
    } else if (kind !== wire.END) {
      this.damage = 0;
      if (current) this.forecast?.count(kind === wire.SAMPLES, message.length);
      // Packets of an older answer use up credit too, which the newer one needs back.
      if (!(current && line.outgrown && line.ask(asked.wanted))) line.topUp();
    } else if (reason === wire.DONE) this.finished.add(JSON.stringify(asked.wanted));
    else if (current && reason === wire.AT_LIMIT) {
      const fruitful = this.forecast?.fruitful || this.allowance > asked.allowance;
      if (!fruitful || this.allowance - this.used < WORTH_ASKING) this.outcome = "out of bytes";
    }
  }

  recover(error: unknown): void {
    const { line } = this;
    const { idle, heard } = line?.receiver ?? {};
    const wasPlain = line?.plain;
    this.hangUp();
    if (!(error instanceof Lost || (error instanceof Damaged && ++this.damage < MOST_DAMAGE))) {
      this.outcome = "failed";
      this.failed((error as Error).message);
    } else if (!heard && !wasPlain && error instanceof Lost) {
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
    const { line } = this;
    this.line = undefined;
    line?.hangUp();
    // A quote that had no answer is asked again, unless the link turns out to be down.
    for (const { wanted, quoted } of line?.receiver.pending ?? []) {
      if (quoted) this.quotes.push([wanted, quoted]);
    }
  }

  statusWith(held: number): Status {
    const { wanted, outcome, line } = this;
    const flowing = line?.receiver.heard || (line?.plain && this.forecast);
    const underWay = this.failures ? "offline" : flowing ? "streaming" : "connecting";
    return {
      state: wanted ? (outcome ?? underWay) : "idle",
      ticket: this.ticket,
      bytes: this.used,
      airtime: this.airtime,
      held,
      rate: this.pacer.linkRate,
      bytesLeft: outcome === "done" ? 0 : this.forecast?.remaining,
      plain: this.plain && !this.owed,
    };
  }
}
