/** Fitting the contrast to what is on screen. The parts that offer that each bring it. */

import { Display } from "../codec/display";
import { floor } from "../codec/numbers";
import { divided } from "../codec/rect";
import { type Answers, heldWithin, TIME_ALLOWED } from "./calls";
import { levelWithin } from "./pixels";

const SIDE = 512;
const TAIL = 0.005;

export const range: Answers["range"] = (region, channel) =>
  heldWithin(region, (held, area) => {
    const level = levelWithin(held.header, area, SIDE);
    const channels = new Display(held, TIME_ALLOWED).valuesOf(level, divided(area, 1 << level));
    const shown =
      channel === undefined ? channels.slice(0, channels[2] ? 3 : 1) : [channels[channel]];
    const all = Float64Array.from(shown.flatMap((values) => [...values].filter(Number.isFinite)));
    const tail = floor(all.sort().length * TAIL);
    return all.length ? { black: all[tail], white: all[all.length - 1 - tail] } : undefined;
  });
