/** The regularised derivative, or a band of scales, of what is held. */

import type { Derived, Region, Scene, Trimming } from "../../api";
import type { DecodedPicture } from "../../codec/decoded";
import { abs, floor, max, min } from "../../codec/numbers";
import { areaOf, divided, extentOf, grown, overlap, type Rect } from "../../codec/rect";
import { orientationOf } from "../../meaning/orientation";
import { answers, heldWithin } from "../../worker/calls";
import { levelFor, levelWithin } from "../../worker/pixels";
import { bridged, filtered, partial } from "./worker/filter";
import { coloured, cropped, floored, type Plane, planesOf, within } from "./worker/planes";

/** These are in the order of the page's list. Across and down are as the screen has them. */
const [GRADIENT, ACROSS, FILTERED] = [0, 1, 3];
const LARGEST_SIDE = 2048;
/** A level of no more samples is taken whole, as `skydrip derive` takes it. */
const MOST_TAKEN_WHOLE = 1 << 20;
/** Otherwise nodes of this side and over are not trimmed. They barely move a derivative. */
const ROOT_SIDE = 64;
/** Not yellow, which coastlines are. */
const [RISING, FALLING] = [
  [255, 119, 187],
  [68, 204, 255],
];
/** The opacity of the shade that lets faint values show over bright cloud. */
const SHADE = 0.55;
const BRIGHTEST = 0.99;

/** The mean of the colours, or the one channel that is shown. */
function brightness(planes: Plane[], channel?: number): Plane {
  if (channel !== undefined || !planes[2]) return planes[channel ?? 0];
  const [red, green, blue] = planes.map(({ data }) => data);
  return { ...planes[0], data: red.map((value, at) => (value + green[at] + blue[at]) / 3) };
}

/** A round size that few values pass. Being round, it stays put while the picture sharpens. */
function fullScaleOf({ data }: Plane): number {
  const stride = (data.length >> 14) | 1;
  const sizes = data
    .filter((value, at) => at % stride === 0 && abs(value) > 0)
    .map(abs)
    .sort();
  const high = sizes[floor(BRIGHTEST * sizes.length)] ?? 1;
  const decade = 10 ** floor(Math.log10(high));
  return decade * ([1, 1.5, 2, 3, 5, 7].find((each) => each * decade >= high) ?? 10);
}

function tinted({ width, height, data }: Plane, fullScale: number): Promise<ImageBitmap> {
  const image = new ImageData(width, height);
  data.forEach((value, at) => {
    const share = min(abs(value) / fullScale, 1); // NaN, where data is missing, is stored as 0.
    const opacity = SHADE + (1 - SHADE) * share;
    const colour = value < 0 ? FALLING : RISING;
    for (let each = 0; each < 3; each++)
      image.data[4 * at + each] = (colour[each] * share) / opacity;
    image.data[4 * at + 3] = 255 * opacity;
  });
  return createImageBitmap(image);
}

async function derive(
  held: DecodedPicture,
  area: Rect,
  { shrinkage, contrast }: Scene,
  kind: number,
  trimming: Trimming,
): Promise<Derived> {
  const { header } = held;
  const level = max(levelFor(header, shrinkage), levelWithin(header, area, LARGEST_SIDE));
  const [side, bounds] = [1 << level, header.bounds[level]];
  const seen = overlap(grown(divided(area, side), 1), bounds);
  const [, finest, widest] = trimming;
  let [window, rootSide] = [bounds, Infinity];
  if (areaOf(bounds) > MOST_TAKEN_WHOLE) {
    rootSide = max(ROOT_SIDE, side, 2 * (widest < Infinity ? widest : finest));
    // A cut edge spoils less than one node of the root.
    window = overlap(divided(grown(divided(seen, rootSide / side), 1), side / rootSide), bounds);
  }
  const planes = await planesOf(held, level, window);
  const [a, b, c, d] = orientationOf(header.meaning);
  // What a difference along a row counts for, and one down a column.
  const shares =
    kind === GRADIENT || kind === FILTERED ? [1, 1] : kind === ACROSS ? [a, c] : [b, d];

  async function resultOf(plane: Plane): Promise<Plane> {
    const source = floored(plane);
    const hasHoles = !source.data.every(Number.isFinite);
    const data = source.data.map((value) => 0 * value); // A hole stays NaN.
    let left: Plane | undefined;
    for (const axis of [0, 1].filter((each) => shares[each])) {
      if (hasHoles || !left) left = await filtered(bridged(source, axis), side, rootSide, trimming);
      const share = kind === FILTERED ? 1 / 2 : shares[axis] / side;
      (kind === FILTERED ? left : partial(left, source, axis)).data.forEach((value, at) => {
        data[at] += share * (kind === GRADIENT ? abs(value) : value);
      });
    }
    return cropped({ ...plane, data }, within(window, seen));
  }

  // The wavelet's sample i is centred on pixel i * side, and any other on its own square.
  const shift = header.extras.chart || header.extras.synthesise ? 0 : (side - 1) / 2;
  const place = extentOf(seen).map((size, at) => size * side - (at < 2 ? shift : 0)) as Region;
  if (kind !== FILTERED || widest < Infinity) {
    const result = await resultOf(brightness(planes, contrast.channel));
    const fullScale = fullScaleOf(result);
    return { bitmap: await tinted(result, fullScale), place, figures: result.data, fullScale };
  }
  const results: Plane[] = [];
  for (const plane of contrast.channel === undefined ? planes : [planes[contrast.channel]]) {
    results.push(await resultOf(plane));
  }
  const channels = planes.map((_, channel) => results[channel] ?? results[0]);
  const figures = brightness(channels, contrast.channel).data;
  return { ...(await coloured(header, channels, contrast, place)), figures };
}

answers.derive = (scene, kind, trimming) =>
  heldWithin(scene.region, (held, area) => derive(held, area, scene, kind, trimming));
