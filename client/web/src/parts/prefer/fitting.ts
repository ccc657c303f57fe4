/** From a weight for each pixel to a map that is cheap to send with every request. */

import { varints } from "../../codec/bytes";
import { encodeGrid } from "../../codec/loops/grids";
import {
  areaOf,
  divided,
  extentOf,
  indexIn,
  overlap,
  places,
  type Rect,
  rectAt,
  widthOf,
} from "../../codec/rect";
import { make } from "../../page/dom";
import { LARGEST_BOOST, LARGEST_SCALE, MOST_CELLS } from "./limits";

/** The boosts of `cells`, which have `2 ** scale` pixels on a side, and all that as a rule has it. */
export interface BoostMap {
  cells: Rect;
  scale: number;
  /** These are the boosts. Rules that users have stored know them by this name. */
  leads: number[];
  bytes: number[];
}

/** No node is smaller. */
const FINEST = 4;
const LARGEST_SIDE = 256;
/** A map's boosts are multiples of one of these numbers of passes. */
const UNITS = [1, 2, 3, 4];

/** The scale at which an area is quick to fit, and still finer than its map. */
export const scaleFor = (area: Rect, finest = FINEST) =>
  Math.max(finest, Math.ceil(Math.log2(Math.max(...extentOf(area).slice(2)) / LARGEST_SIDE)));

export const scratch = (width: number, height: number) =>
  make("canvas", { width, height }).getContext("2d", {
    willReadFrequently: true,
  }) as CanvasRenderingContext2D;

function mapOf(squares: Rect, scale: number, boosts: number[], unit: number): BoostMap | undefined {
  const stepAt = (x: number, y: number) => Math.round(boosts[indexIn(squares, x, y)] / unit);
  let cells: Rect = [Infinity, Infinity, 0, 0];
  for (const [x, y] of places(squares)) {
    if (!stepAt(x, y)) continue;
    cells = cells.map((edge, side) =>
      (side < 2 ? Math.min : Math.max)(edge, rectAt(x, y)[side]),
    ) as Rect;
  }
  if (!areaOf(cells) || Math.max(...extentOf(cells).slice(2)) > MOST_CELLS) return;
  const steps = Int32Array.from(places(cells), (place) => stepAt(...place));
  const bytes = [
    ...varints(scale, 2 * unit, ...extentOf(cells)),
    ...encodeGrid(steps, widthOf(cells)),
  ];
  return { cells, scale, leads: [...steps].map((step) => step * unit), bytes };
}

/**
 * The finest that fits, or nothing if no place has a boost. `squared` has the mean squared weight of each
 * of `area`'s squares of `2 ** scale` pixels, since errors are squared too.
 */
export function fitMap(squared: ArrayLike<number>, area: Rect, scale: number, mostBytes: number) {
  for (let coarser = Math.max(FINEST, scale); coarser <= LARGEST_SCALE; coarser++) {
    const factor = 2 ** (coarser - scale);
    const squares = divided(area, factor);
    const boosts = Array.from(places(squares), ([x, y]) => {
      const own = overlap(area, rectAt(x * factor, y * factor, factor));
      let sum = 0;
      for (const place of places(own)) sum += squared[indexIn(area, ...place)];
      return Math.min(2 * Math.log2(sum / areaOf(own)), LARGEST_BOOST);
    });
    if (!boosts.some(Math.round)) return;
    for (const unit of UNITS) {
      const map = mapOf(squares, coarser, boosts, unit);
      if (map && map.bytes.length <= mostBytes) return map;
    }
  }
}
