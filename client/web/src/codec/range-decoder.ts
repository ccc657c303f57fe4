/** The range decoder. */

import { clamp, floor, min } from "./numbers";
import { logistic } from "./tables";

export class RangeDecoder {
  /** The bytes that have been read beyond the first four. */
  shifted = -4;
  /** Which of `span` numbers the payload names. */
  code = 0;
  span = 2 ** 32 - 1;

  constructor(private readonly payload: Uint8Array) {
    while (this.shifted < 0) this.pull();
    this.code = min(this.code, 2 ** 32 - 2);
  }

  private pull(): void {
    const at = 4 + this.shifted++;
    this.code = this.code * 256 + (at < this.payload.length ? this.payload[at] : 0);
  }

  /** `chance` is that of a 1, out of 65536. */
  bit(chance: number): boolean {
    const one = floor((this.span * clamp(chance, 1, 65535)) / 65536);
    const zero = this.span - one;
    const bit = this.code >= zero;
    this.narrow(bit ? zero : 0, bit ? one : zero);
    return bit;
  }

  narrow(start: number, span: number): void {
    this.code -= start;
    for (this.span = span; this.span < 1 << 24; this.span *= 256) this.pull();
  }

  bitByLogit(logit: number): boolean {
    return this.bit(logistic(logit) >> 14);
  }
}

/** What a coder reads from. Both fields start anew with each packet. */
export interface CoderInput {
  coder: RangeDecoder;
  /** The CRC of the rows of samples that were decoded. */
  rowsCheck: number;
  /** The passes by which the planes stop short of a step of one level. */
  short: number;
}
