/** What the link and the cache need of a picture, whatever its format and its number of frames. */

import type { Frames, View } from "../api";
import { check } from "./bytes";
import type { DecodedPicture } from "./decoded";
import { type HeldRange, type Holdings, lacks, type Stated } from "./holdings";
import { PlanCoder, type Terms } from "./plan-coder";
import {
  type Outline,
  outlineOf,
  type PlaneSweep,
  type Priority,
  type Sweep,
  sweepFrom,
} from "./sweeps";
import { bearingOn, sweepFor } from "./view";

/** Frames count from the picture's own first one. */
export interface PictureDecoder {
  /** The version of the coded format. */
  readonly format: number;
  readonly held: DecodedPicture;
  /** Whether it is a group of frames in a series. */
  readonly isGop: boolean;
  sweepOf(outline: Outline): Sweep;
  /** Turns plain data into ranges. It throws unless they are held. */
  rangesOf(stated: Stated): Holdings;
  /** The ranges without which something in a view would be sent again. */
  bearingOn(view: View, frames: Frames): HeldRange[];
  /** The plane sweep with which the server answers a view. */
  outlineFor(view: View, frames: Frames, priority?: Priority): Outline;
  startAnswer(holdings: Holdings, outline: Outline, terms: Terms): PlanCoder;
}

export class StillDecoder implements PictureDecoder {
  readonly isGop = false;

  constructor(
    readonly format: number,
    readonly held: DecodedPicture,
  ) {}

  sweepOf(outline: Outline): Sweep {
    return sweepFrom(this.held.header, outline);
  }

  rangesOf(stated: Stated): Holdings {
    const { holdings } = this.held;
    const ranges = stated.map(([outline, cursor]): HeldRange => [this.sweepOf(outline), cursor]);
    check(!ranges.some((range) => lacks(holdings, range)));
    return ranges;
  }

  bearingOn(view: View): HeldRange[] {
    return bearingOn(this.held.header, this.held.holdings, view);
  }

  outlineFor(view: View, _: Frames, priority?: Priority): Outline {
    return outlineOf(sweepFor(this.held.header, view, priority));
  }

  startAnswer(holdings: Holdings, outline: Outline, terms: Terms): PlanCoder {
    const sweep = this.sweepOf(outline) as PlaneSweep;
    return new PlanCoder(this.held, holdings, sweep, terms);
  }
}
