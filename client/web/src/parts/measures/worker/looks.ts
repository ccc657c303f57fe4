/** From values to colours, by the rules of docs/reference/meaning.md. */

import type { Contrast, Scale } from "../../../api";
import type { Colouring } from "../../../codec/extensions";
import { clamp, max, min } from "../../../codec/numbers";
import { type Band, CMYK } from "../../../meaning/bands";
import { zeroOf } from "../../../meaning/temperature";
import { rampOf } from "../ramp";

/** Kelvins. Below it lies noise, which would take up the scale. */
const COLDEST = 180;
/** Micrometres. */
const VAPOUR = [5.5, 7.6];
const RAMP = 4096;

/** A picture's channels. `ends` are the samples of their stretches, and `limits` those of all of it. */
export interface Described {
  bands: Band[];
  colours: number;
  isMeasured: boolean;
  /** The sample that is opaque, or full ink. */
  full: number;
  ends: number[][];
  /** They are unknown if the bands measure different things, yet the header has one for all. */
  ranges: "shared" | "own" | "unknown";
  limits: number[];
}

/** The picture's own limits take in its other bands, and would leave a slider no travel. */
const widened = ([low, high]: number[]) => [low - (high - low) / 4, high + (high - low) / 4];

function scaleOf({ bands, ends: all, ranges, limits }: Described, channel: number): Scale {
  const ends = all[channel];
  const { name, units, wavelength, isInfrared, isVisible, convert } = bands[channel];
  const coldest = isInfrared ? COLDEST - (zeroOf(units) ?? 0) : -Infinity;
  const ordered = (samples: number[]) => {
    const values = samples.map((sample) => max(convert(sample), coldest));
    return [min(...values), max(...values)];
  };
  const [black, white] = isInfrared ? ordered(ends).reverse() : ordered(ends);
  const quantity = isInfrared ? "Brightness temperature" : isVisible ? "Reflectance" : name;
  const title = [
    bands[1] ? `Band ${channel + 1}` : "",
    wavelength ? `${+wavelength.toPrecision(4)} µm` : "",
    quantity,
  ];
  return {
    title: title.filter(Boolean).join(" · ") || "Value",
    units: units === "1" ? "" : units,
    isVapour: wavelength > VAPOUR[0] && wavelength < VAPOUR[1],
    usual: { black, white, channel, root: isVisible },
    limits: ordered(ranges === "own" ? widened(ends) : [...ends, ...limits]),
    isRangeKnown: ranges !== "unknown",
  };
}

export function looksOf(described: Described): [Scale[], Colouring] {
  const { bands, colours, isMeasured, full } = described;
  const channels = bands.length;
  const singles = bands.map((_, channel) => scaleOf(described, channel));
  const inColour =
    channels > 2 && !(isMeasured && (channels > 4 || bands.some((band) => band.isInfrared)));
  const inked = colours === CMYK && channels > 3;
  const alpha = isMeasured || inked || channels % 2 ? undefined : channels - 1;
  const [first] = singles;
  const together = { ...first, title: "Colour", usual: { ...first.usual, channel: undefined } };
  if (inked) together.limits = [];
  const scales = isMeasured ? (inColour ? [together, ...singles] : singles) : [together];
  let [ramp, rampFor] = [new Uint32Array(), undefined as Contrast | undefined];

  const colouring: Colouring = (_, values, look, rgba) => {
    const { black, white, channel } = look;
    const shareOf = (value: number) => (white === black ? 0.5 : (value - black) / (white - black));
    if (channel !== undefined) {
      if (look !== rampFor) [ramp, rampFor] = [rampOf(look, RAMP), look];
      const pixels = new Uint32Array(rgba.buffer);
      values[channel].forEach((value, at) => {
        pixels[at] = Number.isNaN(value)
          ? 0
          : ramp[(clamp(shareOf(value), 0, 1) * (RAMP - 1) + 0.5) | 0];
      });
      return;
    }
    const usuals = (look.scales ?? singles).map(({ usual }) => usual);
    const shown = inColour ? [0, 1, 2] : [0, 0, 0];
    shown.forEach((own, colour) => {
      // The contrast is in the first band's units, and the others keep step with it.
      const usual = usuals[own];
      const gain = (usuals[0].white - usuals[0].black) / (usual.white - usual.black) || 1;
      values[own].forEach((value, at) => {
        const light = inked ? ((full - value) * (full - values[3][at])) / full : value;
        const share = shareOf(usuals[0].black + (light - usual.black) * gain);
        rgba[4 * at + colour] = 255 * (usual.root ? Math.sqrt(share) : share);
      });
    });
    const [red, green, blue] = shown.map((own) => values[own]);
    for (let at = 0; at < red.length; at++) {
      const missing = Number.isNaN(red[at]) && Number.isNaN(green[at]) && Number.isNaN(blue[at]);
      rgba[4 * at + 3] = missing ? 0 : alpha ? (255 * values[alpha][at]) / full : 255;
    }
  };
  return [scales, colouring];
}
