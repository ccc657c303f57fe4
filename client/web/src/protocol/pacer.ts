/** How much credit to grant: enough to keep the link full, too little to queue. Bytes, seconds. */

import { clamp, max, min, round } from "../codec/numbers";

export const SMALLEST_PACKET = 176;
const LARGEST_PACKET = SMALLEST_PACKET * 64;
const PACKET_SECONDS = 0.5;
/** This is too little for most links, so that the next round trip shows no queue. */
const FIRST_WINDOW = 400;
const LARGEST_WINDOW = 1 << 18;
const SPARE_SECONDS = 0.1;
/** Opening takes two round trips and some headers. */
const OPENING_SHARE = 0.35;
/** Packets that arrive in one burst overstate the rate. */
const FASTEST_GROWTH = 4;
/** Round trips this long mean radio, where each turn of direction wastes air. */
const RADIO_DELAY = 4.5;
const RADIO_GAIN = 3;
const MEMORY = 9;

export const now = () => performance.now() / 1000;

/** Measures the link from the packets that arrive. It outlives a connection. */
export class Pacer {
  private granted = 0;
  private received = 0;
  private grants: [total: number, time: number, received: number][] = [];
  private lastArrival = 0;
  /** The shortest time from a grant to the packet that it let go; then that of a first request. */
  private delays = [Infinity, Infinity];
  private spacings: number[] = [];
  private deliveries: number[] = [];

  reconnect(): void {
    this.granted = this.received = 0;
  }

  get linkRate(): number | undefined {
    const { spacings } = this;
    if (spacings.length < 2) return undefined;
    const delivered = max(...this.deliveries);
    const spaced = [...spacings].sort((first, second) => first - second)[spacings.length >> 1];
    return clamp(spaced, delivered, FASTEST_GROWTH * delivered);
  }

  get outstanding(): number {
    return this.granted - this.received;
  }

  /** The credit that would fill the window. */
  get due(): number {
    const [delay, opening] = this.delays;
    const seconds =
      delay < Infinity ? delay * (delay > RADIO_DELAY ? RADIO_GAIN : 1) : OPENING_SHARE * opening;
    const rate = this.received < FIRST_WINDOW ? 0 : this.linkRate;
    const window = rate ? round(rate * (seconds + SPARE_SECONDS)) : 0;
    return max(0, clamp(window, FIRST_WINDOW, LARGEST_WINDOW) - this.outstanding);
  }

  /** A change costs a request, so small ones are not made. */
  packetSize(current: number): number {
    const most = min((this.linkRate ?? 0) * PACKET_SECONDS, LARGEST_PACKET);
    let fitting = SMALLEST_PACKET;
    while (2 * fitting <= most) fitting *= 2;
    return current < 4 * fitting && fitting < 4 * current ? current : fitting;
  }

  grant(credit: number): void {
    this.granted += credit;
    this.grants.push([this.granted, now(), this.received]);
  }

  /** A request follows a pause, which must not be taken for the link's doing. */
  restart(): void {
    this.grants = [];
    this.lastArrival = 0;
    this.grant(0);
  }

  arrive(size: number, time: number): void {
    const { grants } = this;
    while (grants[1] && grants[0][0] <= this.received) grants.shift();
    const [, grantTime, before] = grants[0];
    const delay = max(time - grantTime, 1e-3);
    this.received += size;
    this.delays[+!before] = min(this.delays[+!before], delay);
    this.deliveries = [...this.deliveries, (this.received - before) / delay].slice(-MEMORY);
    if (this.lastArrival) {
      this.spacings = [...this.spacings, size / max(time - this.lastArrival, 1e-4)].slice(-MEMORY);
    }
    this.lastArrival = time;
  }
}
