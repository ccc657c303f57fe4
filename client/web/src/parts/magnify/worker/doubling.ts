/** One doubling, by self-similarity or else interpolation, as codec/pyramids/magnifier.py has it. */

import { max, min } from "../../../codec/numbers";
import { letEventsIn } from "../../../worker/slices";
import { type Plane, planeOf, sampleOf } from "../../derive/worker/planes";
import { BLOCK, guess } from "./similarity";

/** A sample's children depend only on the samples so near it. */
export const MARGIN = BLOCK - 1;
/** A formula counts for less as its misfit nears this. */
const TOLERANCE = 0.05;

/** Halve each sample down the columns, by the quartic that has five means; and transpose. */
const interpolated = (plane: Plane) =>
  planeOf(2 * plane.height, plane.width, (child, x) => {
    const y = child >> 1;
    const near = sampleOf(plane, x, y + 1) - sampleOf(plane, x, y - 1);
    const far = sampleOf(plane, x, y + 2) - sampleOf(plane, x, y - 2);
    return sampleOf(plane, x, y) + ((child & 1 ? 1 : -1) * (22 * near - 3 * far)) / 128;
  });

/** The least or the greatest within the margin down the columns, transposed. */
const extremes = (plane: Plane, choose: typeof min) =>
  planeOf(plane.height, plane.width, (y, x) => {
    let extreme = sampleOf(plane, x, y - MARGIN);
    for (let by = 1 - MARGIN; by <= MARGIN; by++)
      extreme = choose(extreme, sampleOf(plane, x, y + by));
    return extreme;
  });

export async function doubled(plane: Plane): Promise<Plane> {
  const { width, height, data } = plane;
  const { misfits, offspring } = await guess(plane);
  const finer = interpolated(interpolated(plane));
  await letEventsIn();
  const [lows, highs] = [min, max].map((choose) => extremes(extremes(plane, choose), choose).data);
  const children = finer.data;
  const corners = [0, 1, 2 * width, 2 * width + 1];
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at++) {
      const first = 4 * y * width + 2 * x;
      const sample = data[at];
      // The share of its details that keeps the children within the range around them.
      let room = 1;
      for (const corner of corners) {
        const detail = children[first + corner] - sample;
        if (detail) room = min(room, ((detail < 0 ? lows : highs)[at] - sample) / detail);
      }
      const trust = max(0, 1 - misfits[at] / TOLERANCE);
      for (let child = 0; child < 4; child++) {
        const to = first + corners[child];
        const plain = sample + room * (children[to] - sample);
        children[to] = plain + trust * (offspring[4 * at + child] - plain);
      }
    }
    await letEventsIn();
  }
  return finer;
}
