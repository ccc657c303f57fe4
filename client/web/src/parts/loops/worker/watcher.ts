/** Waiting to hear that a series has grown. A request on the connection ends the wait. */

import { type Bytes, varints } from "../../../codec/bytes";
import { Line } from "../../../protocol/connection";
import { fromHex } from "../../../protocol/messages";
import { frameBytes, type Place } from "../../../protocol/position";
import { HANDSHAKE, openingCost, plainCarrier } from "../../../protocol/transports";
import { session } from "../../../worker/main";
import { roomLeft } from "./scheduler";

const [WATCH, VERSION] = [3, 1];
/** Seconds. Address translators forget a silent connection after five minutes. */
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
  private connection?: Line;
  private hangUp?: () => void;

  /** `wake` must lead to `tend`. */
  constructor(
    private readonly hear: (news: Bytes) => unknown,
    private readonly wake: () => void,
  ) {}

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
      if (this.connection && this.connection === session.line) session.hangUp();
      this.timer = 0;
      this.wake();
    }, 1000 * seconds);
  }

  /** Be waiting, if the link and the budget allow. */
  tend({ total, lineage }: Place, url: string): void {
    if (this.connection && this.connection !== session.line) {
      [this.connection, this.trouble] = [undefined, "offline"];
      this.sleep(RETRY);
    }
    if (this.timer) return;
    const plain = session.plain && !session.owed;
    if (roomLeft() < EXCHANGE + (session.line && !plain ? 0 : HANDSHAKE)) {
      this.trouble = "out of bytes";
      return;
    }
    // After trouble, an answer at once shows that the link is back.
    const seconds = this.trouble ? 0 : plain ? PLAIN_WATCH : PERIOD;
    const message = [
      ...varints(WATCH, VERSION, seconds, total),
      ...fromHex(lineage),
      ...frameBytes(),
    ];
    if (this.trouble !== "offline") this.trouble = undefined;
    if (plain) this.poll(url, message);
    else {
      [session.plain, session.owed] = [false, 0];
      this.connection = session.line ??= new Line(session, url, false);
      this.connection.dispatch(message);
    }
    this.sleep(plain ? PERIOD : seconds + GRACE);
  }

  private poll(url: string, message: number[]): void {
    let answered = false;
    const { hangUp } = plainCarrier(url, message, {
      onOpened() {
        session.used += openingCost(message);
      },
      onSign() {},
      onMessage: (news) => {
        answered = true;
        session.used += news.length;
        this.hear(news);
      },
      onEnded: () => {
        if (answered || hangUp !== this.hangUp) return;
        this.trouble = "offline";
        this.sleep(RETRY);
        this.wake();
      },
    });
    this.hangUp = hangUp;
  }
}
