/** Pictures in files are north up, as the screen is. */

import { type Point, sidesShown, turning } from "./camera";

/** Returns the transform that turns a bitmap of this size from the stored order to north up. */
export function turningOf(width: number, height: number): DOMMatrix {
  const middle = sidesShown(width / 2, height / 2);
  return turning([width / 2, height / 2] as Point, middle);
}
