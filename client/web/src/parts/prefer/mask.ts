/** A mask file, which lies north up as the screen does. Errors are sentences for the user. */

import {
  areaOf,
  divided,
  extentOf,
  indexIn,
  overlap,
  pieces,
  places,
  type Rect,
  rectAt,
} from "../../codec/rect";
import { type Point, sidesShown } from "../../page/camera";
import { turningOf } from "../../page/turned";
import { type BoostMap, fitMap, scaleFor, scratch } from "./fitting";
import { HEAVIEST } from "./rules";

const MOST_BYTES = 160;
/** A canvas cannot hold a full disc. */
const TILE = 1024;

export async function readMask(file: File, size: Point): Promise<BoostMap> {
  const bitmap = await createImageBitmap(file, { colorSpaceConversion: "none" }).catch(() => {
    throw Error("This browser cannot read that file as a picture. Save the mask as a PNG.");
  });
  try {
    const [given, needed] = [[bitmap.width, bitmap.height], sidesShown(...size)].map((sides) =>
      sides.join(" × "),
    );
    if (given !== needed)
      throw Error(`The mask is ${given}. Make it ${needed}, as the picture is.`);
    const map = await mapOfBitmap(bitmap, size);
    if (map) return map;
    throw Error(
      "No place in the mask outweighs the rest. Paint weights up to 255 on black, in 8 bits.",
    );
  } finally {
    bitmap.close();
  }
}

async function mapOfBitmap(bitmap: ImageBitmap, size: Point) {
  const bounds: Rect = [0, 0, ...size];
  const toStored = turningOf(...size).inverse();
  const scale = scaleFor(bounds);
  const area = divided(bounds, 2 ** scale);
  const sums = new Float64Array(areaOf(area));
  const context = scratch(TILE, TILE);
  let least = HEAVIEST;
  context.globalCompositeOperation = "copy";
  for (const tile of pieces(bounds, TILE)) {
    const [left, top, width, height] = extentOf(tile);
    context.setTransform(new DOMMatrix().translate(-left, -top).multiply(toStored));
    context.drawImage(bitmap, 0, 0);
    const { data } = context.getImageData(0, 0, width, height);
    for (let y = top, at = 0; y < top + height; y++) {
      for (let x = left; x < left + width; x++, at += 4) {
        const weight = Math.min(Math.max(data[at], data[at + 1], data[at + 2]), data[at + 3]) || 1;
        least = Math.min(least, weight);
        sums[(y >> scale) * area[2] + (x >> scale)] += weight * weight;
      }
    }
    await new Promise((resolve) => setTimeout(resolve));
  }
  const squared = Array.from(places(area), ([x, y]) => {
    const pixels = overlap(bounds, rectAt(x << scale, y << scale, 1 << scale));
    return sums[indexIn(area, x, y)] / areaOf(pixels) / least ** 2;
  });
  return fitMap(squared, area, scale, MOST_BYTES);
}
