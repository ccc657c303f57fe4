/** Waiting to hear that a series has grown. A request on the connection ends the wait. */

import { Connection } from "../../../protocol/connection";
import { Gone } from "../../../protocol/errors";
import { watchMessage } from "../../../protocol/messages";
import type { SeriesPosition } from "../../../protocol/position";
import { Receiver } from "../../../protocol/receiver";
import { HANDSHAKE, openingCost, plainTransport } from "../../../protocol/transports";
import { session } from "../../../worker/main";

/** These are in seconds. Address translators forget a silent connection after five minutes. */
const PERIOD = 240;
/** Proxies give up on an answer after a minute, so over plain HTTP it rests for most of a period. */
const PLAIN_WATCH = 50;
const GRACE = 45;
const RETRY = 15;
/** A watch and its answer. */
const EXCHANGE = 60;

export class Watcher {
  /** Why it is not waiting as it should. */
  trouble?: "offline" | "out of bytes";
  private timer = 0;
  private connection?: Connection;
  private hangUp?: () => void;

  constructor(private readonly hear: (position: SeriesPosition) => unknown) {}

  rest(): void {
    clearTimeout(this.timer);
    this.hangUp?.();
    this.timer = 0;
    this.trouble = this.connection = this.hangUp = undefined;
  }

  heard(): void {
    if (this.connection) this.rest();
    this.trouble = undefined;
  }

  private sleep(seconds: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      if (this.connection && this.connection === session.connection) session.hangUp();
      this.hangUp?.(); // A plain watch that has had no answer by now never will.
      this.hangUp = undefined;
      this.timer = 0;
      session.proceed();
    }, 1000 * seconds);
  }

  /** Be waiting, if the link and the budget allow. `atOnce` asks for an answer without waiting. */
  tend({ total, lineage }: SeriesPosition, url: string, atOnce: boolean): void {
    if (this.connection && this.connection !== session.connection) {
      [this.connection, this.trouble] = [undefined, "offline"];
      this.sleep(RETRY);
    }
    if (this.connection?.receiver.watching === false) this.rest(); // A quote has ended the watch.
    if (this.timer) return;
    const plain = session.plain && !session.owed;
    if (session.room < EXCHANGE + (session.connection && !plain ? 0 : HANDSHAKE)) {
      this.trouble = "out of bytes";
      return;
    }
    // After trouble, an answer at once shows that the link is back.
    const seconds = this.trouble || atOnce ? 0 : plain ? PLAIN_WATCH : PERIOD;
    if (this.trouble !== "offline") this.trouble = undefined;
    if (plain) this.poll(url, watchMessage(seconds, total, lineage));
    else {
      [session.plain, session.owed] = [false, 0];
      this.connection = session.connection ??= new Connection(session, url, false);
      this.connection.watch(seconds, total, lineage);
    }
    this.sleep(plain ? PERIOD : seconds + GRACE);
  }

  private poll(url: string, message: number[]): void {
    const receiver = new Receiver(session.cache);
    let answered = false;
    const { hangUp } = plainTransport(url, message, {
      onOpened() {
        session.used += openingCost(message);
      },
      onSign() {},
      onMessage: async (news) => {
        answered = true;
        session.used += news.length;
        const event = await receiver.receive(news).catch(() => {});
        if (event?.kind !== "news") return;
        await this.hear(event.position);
        if (hangUp === this.hangUp) session.verdict = event.verdict ?? {};
      },
      onEnded: (refusal) => {
        if (answered || hangUp !== this.hangUp) return;
        if (refusal instanceof Gone) return session.recover(refusal);
        this.trouble = "offline";
        this.sleep(RETRY);
        session.proceed();
      },
    });
    this.hangUp = hangUp;
  }
}
