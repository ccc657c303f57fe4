/** What the link and the cache need of a picture, whatever its format and its number of frames. */

import type { Frames, View } from "../api";
import { check } from "./bytes";
import type { Held } from "./decoded";
import { type Claim, type Holdings, lacks, type Stated } from "./holdings";
import { Answer, type Terms } from "./plan-coder";
import { type Outline, outlineOf, type PlaneSweep, type Priority, sweepFrom } from "./sweeps";
import { bearingOn, sweepFor } from "./view";

/** Frames count from the picture's own first one. */
export interface PictureDecoder {
  /** The version of the coded format. */
  readonly format: number;
  readonly held: Held;
  /** Whether it is a group of frames in a series. */
  readonly isGop: boolean;
  /** Turns plain data into claims. It throws unless they are held. */
  claimsOf(stated: Stated): Holdings;
  /** The claims without which something in a view would be sent again. */
  bearingOn(view: View, frames: Frames): Claim[];
  /** The plane sweep with which the server answers a view. */
  outlineFor(view: View, frames: Frames, priority?: Priority): Outline;
  startAnswer(holdings: Holdings, outline: Outline, terms: Terms): Answer;
}

export class StillDecoder implements PictureDecoder {
  readonly isGop = false;

  constructor(
    readonly format: number,
    readonly held: Held,
  ) {}

  claimsOf(stated: Stated): Holdings {
    const { header, holdings } = this.held;
    const claims = stated.map(([outline, cursor]): Claim => [sweepFrom(header, outline), cursor]);
    check(!claims.some((claim) => lacks(holdings, claim)));
    return claims;
  }

  bearingOn(view: View): Claim[] {
    return bearingOn(this.held.header, this.held.holdings, view);
  }

  outlineFor(view: View, _: Frames, priority?: Priority): Outline {
    return outlineOf(sweepFor(this.held.header, view, priority));
  }

  startAnswer(holdings: Holdings, outline: Outline, terms: Terms): Answer {
    const sweep = sweepFrom(this.held.header, outline) as PlaneSweep;
    return new Answer(this.held, holdings, sweep, terms);
  }
}
