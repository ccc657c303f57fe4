/** The bytes left in an answer: the server's estimate, corrected by what the samples cost. */

import type { View } from "../api";
import type { DecodedPicture } from "../codec/decoded";
import { exactParts } from "../codec/holdings";
import { max, min, round } from "../codec/numbers";
import { areaOf } from "../codec/rect";
import { areaIn } from "../codec/view";

export class Forecast {
  /** Whether any packet has come. */
  fruitful = false;
  /** The bytes that have come of planes, and of samples. */
  private readonly taken = [0, 0];
  private readonly firstShare: number;

  constructor(
    private readonly held: DecodedPicture,
    private readonly view: View,
    private readonly estimate: number,
  ) {
    this.firstShare = this.exactShare();
  }

  /** Overlapping ranges count twice, so it is kept short of all. */
  private exactShare(): number {
    const { header, holdings } = this.held;
    const area = areaIn(header, this.view);
    const exact = exactParts(header, holdings, area).reduce((sum, part) => sum + areaOf(part), 0);
    return min(0.99, exact / areaOf(area));
  }

  count(ofSamples: boolean, size: number): void {
    this.fruitful = true;
    this.taken[+ofSamples] += size;
  }

  get remaining(): number {
    const { firstShare, taken, estimate } = this;
    const left = 1 - max(0, this.exactShare() - firstShare) / (1 - firstShare);
    // The further along, the more the bytes seen so far count against the estimate.
    return round(left * (left * max(estimate - taken[0], estimate / 20) + taken[1]));
  }
}
