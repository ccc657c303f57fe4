/** The worker's share of Save PNG. */

import { Display } from "../codec/display";
import { min } from "../codec/numbers";
import { divided } from "../codec/rect";
import { answers, heldWithin } from "./calls";
import { levelWithin, paint } from "./pixels";

const LARGEST_SAVED = 4096;

answers.save = async (region, contrast) => {
  const canvas = await heldWithin(region, (held, area) => {
    // A region that starts between two samples takes one more.
    const level = levelWithin(held.header, area, LARGEST_SAVED);
    const window = divided(area, 1 << level);
    for (const axis of [0, 1])
      window[axis + 2] = min(window[axis + 2], window[axis] + LARGEST_SAVED);
    return paint(new Display(held, Infinity), level, window, contrast);
  });
  if (!canvas) throw Error("There is nothing to save yet");
  return canvas.convertToBlob();
};
