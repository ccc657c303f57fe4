/** What is on screen, doubled by its own self-similarity. Nothing of it is kept or fed back. */

import { divided, extentOf, grown, overlap } from "../../codec/rect";
import { answers, heldWithin } from "../../worker/calls";
import {
  coloured,
  type Plane,
  planeOf,
  planesOf,
  sampleOf,
  within,
  withoutHoles,
} from "../derive/worker/planes";
import { doubled, MARGIN } from "./worker/doubling";

answers.magnify = (region, contrast, doublings) =>
  heldWithin(region, async (held, area) => {
    const { header } = held;
    // Each doubling needs the margin, in samples half as wide as the last one's.
    const window = overlap(grown(area, 2 * MARGIN), header.bounds[0]);
    const [left, top, right, bottom] = divided(within(window, area), 2 ** -doublings);
    const planes = await planesOf(held, 0, window);
    const results: Plane[] = [];
    for (const plane of contrast.channel === undefined ? planes : [planes[contrast.channel]]) {
      let finer = withoutHoles(plane);
      for (let done = 0; done < doublings; done++) finer = await doubled(finer);
      results.push(
        planeOf(right - left, bottom - top, (x, y) =>
          Number.isNaN(sampleOf(plane, (left + x) >> doublings, (top + y) >> doublings))
            ? Number.NaN
            : sampleOf(finer, left + x, top + y),
        ),
      );
    }
    const channels = planes.map((_, channel) => results[channel] ?? results[0]);
    return coloured(header, channels, contrast, extentOf(area));
  });
