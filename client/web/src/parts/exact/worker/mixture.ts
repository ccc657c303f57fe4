/** Which interval a sample is in, given the network's mixture of two logistics. */

import { outputs } from "../../../codec/network";
import { clamp, floor, max, min } from "../../../codec/numbers";
import type { RangeDecoder } from "../../../codec/range-decoder";
import { logistic, table } from "../../../codec/tables";

const POWERS = table(32, (index) => 4096 * 2 ** (index / 32));
/** The logit at each 1024th of a logistic. */
const LOGITS = table(1024, (index) => 256 * Math.log2((index + 0.5) / (1023.5 - index)));

const power = (value: number, exponent: number) =>
  floor((value * POWERS[(exponent >> 3) & 31]) / (1 << (12 - (exponent >> 8))));

/** The two logistics of the current sample. */
const means = new Float64Array(2);
const spreads = new Float64Array(2);
const steepness = new Float64Array(2);

/** The chance that the sample is below a value, out of 2^30. */
function below(value: number, highest: number, share: number): number {
  if (value <= 0) return 0;
  if (value > highest) return 1 << 30;
  const first = logistic(floor((128 * value - 64 - means[0]) * steepness[0]));
  const second = logistic(floor((128 * value - 64 - means[1]) * steepness[1]));
  return ((first * share + second * (4096 - share)) / 4096) | 0;
}

export function decodeInterval(
  guess: number,
  scale: number,
  firstValue: number,
  lastValue: number,
  width: number,
  highest: number,
  coder: RangeDecoder,
): number {
  const first = (firstValue / width) | 0;
  const last = (lastValue / width) | 0;
  if (first >= last) return first;
  for (let part = 0; part < 2; part++) {
    means[part] = guess + floor((outputs[part] * scale + 128) / 256);
    spreads[part] = max(power(scale, clamp(outputs[2 + part], -2048, 1536)), 2);
    steepness[part] = floor(2 ** 32 / spreads[part]) / 2 ** 24;
  }
  const { code, span } = coder;
  const share = logistic(outputs[4]) >> 18;
  const bottom = below(first * width, highest, share);
  const margin = span >>> 17;
  const room = span - 2 * margin - (last - first + 1);
  const chance = below((last + 1) * width, highest, share) - bottom + 1;
  const factor = floor((room * 2 ** 20) / chance) / 2 ** 20;

  // The search starts where it would end, were the mixture one logistic.
  const logit = LOGITS[((code * 1024) / span) | 0] / 256;
  const likely =
    (means[0] + spreads[0] * logit) * share + (means[1] + spreads[1] * logit) * (4096 - share);
  let split = clamp((likely / 2 ** 19 + 0.5) / width, first + 1, last) | 0;
  let least = first;
  let most = last;
  let start = 0;
  let end = span;
  for (let stride = 1; least < most; stride = min(2 * stride, 1 << 16)) {
    const edge =
      margin + split - first + floor((below(split * width, highest, share) - bottom) * factor);
    if (code >= edge) {
      least = split;
      start = edge;
    } else {
      most = split - 1;
      end = edge;
    }
    const next = code >= edge ? split + stride : split - stride;
    split = least < next && next <= most ? next : (least + most + 1) >> 1;
  }
  coder.narrow(start, end - start);
  return least;
}
