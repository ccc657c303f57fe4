/** Kiselyov's pyramids in place of the wavelet, as docs/specification/methods.md specifies. */

import type { Header } from "../../codec/header";
import { floor } from "../../codec/numbers";

const TRANSFORM_KIND_SHIFT = 17;
const SMOOTH = 2;

/** Add the bands that the parents have once expanded by (1, 3, 3, 1). */
function addExpansion(data: Int32Array, width: number, height: number): void {
  for (let y = 0; y < height; y += 2) {
    const up = y ? -2 * width : 0;
    const down = y + 2 < height ? 2 * width : 0;
    const mean = (at: number) => data[at + up] + 6 * data[at] + data[at + down];
    const slope = (at: number) => data[at + down] - data[at + up];
    for (let x = 0, at = y * width; x < width; x += 2, at += 2) {
      const left = x ? at - 2 : at;
      const right = x + 2 < width ? at + 2 : at;
      // Below an odd last row is past the array's end, where writes are lost.
      data[at + width] += floor((slope(left) + 6 * slope(at) + slope(right) + 32) / 64);
      if (x + 1 === width) continue;
      data[at + 1] += floor((mean(right) - mean(left) + 32) / 64);
      data[at + width + 1] += floor((slope(right) - slope(left) + 32) / 64);
    }
  }
}

function part(data: Int32Array, first: number, second: number): void {
  const difference = data[second];
  data[second] += data[first];
  data[first] -= difference;
}

export function extend({ layout, extras }: Header): void {
  extras.synthesise = (data, width, height) => {
    if (layout >> TRANSFORM_KIND_SHIFT === SMOOTH) addExpansion(data, width, height);
    for (let y = 1; y < height; y += 2) {
      for (let at = y * width; at < (y + 1) * width; at++) part(data, at - width, at);
    }
    for (let row = 0; row < data.length; row += width) {
      for (let at = row + 1; at < row + width; at += 2) part(data, at - 1, at);
    }
  };
}
