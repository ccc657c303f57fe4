/** The decoder of a group of frames. */

import type { Frames, View } from "../../api";
import { check, type Reader } from "../bytes";
import type { PictureDecoder } from "../decoder";
import type { Header } from "../header";
import type { HeldRange, Holdings, Stated } from "../holdings";
import type { PlanCoder, Terms } from "../plan-coder";
import type { Outline, Priority, Sweep } from "../sweeps";
import { sweepFor } from "../view";
import { has } from "./frames";
import { Gop } from "./gop";
import { GopCoder } from "./gop-coder";
import { bearingOnGop } from "./relevance";

export class GopDecoder implements PictureDecoder {
  readonly isGop = true;

  constructor(
    readonly format: number,
    readonly held: Gop,
  ) {}

  sweepOf(outline: Outline): Sweep {
    return this.held.sweepOf(outline);
  }

  rangesOf(stated: Stated): Holdings {
    return this.held.rangesOf(stated);
  }

  bearingOn(view: View, frames: Frames): HeldRange[] {
    return bearingOnGop(this.held, this.outlineFor(view, frames));
  }

  outlineFor(view: View, frames: Frames, priority?: Priority): Outline {
    const { still, layout } = this.held;
    const { region, coarseness, emphases } = sweepFor(still, view);
    const own = layout.chosen(0).filter((frame) => has(frames, frame));
    check(own.length);
    return [region, coarseness, emphases, layout.bitsOf(own), priority];
  }

  startAnswer(holdings: Holdings, outline: Outline, terms: Terms): PlanCoder {
    return new GopCoder(this.held, holdings, outline, terms);
  }
}

/** `reader` has just given `still`, and goes on with what makes it a group. */
export const openGop = (format: number, still: Header, reader: Reader) =>
  new GopDecoder(format, new Gop(still, reader));
