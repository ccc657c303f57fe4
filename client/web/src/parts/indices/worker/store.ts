/** The indices that have arrived, in tiles, and the best that can be shown of them. */

import { type DecodedPicture, keyOf, type Tree } from "../../../codec/decoded";
import { enlarge } from "../../../codec/indices/enlarge";
import {
  areaOf,
  covers,
  divided,
  grown,
  indexIn,
  overlap,
  pieces,
  type Rect,
  rectAt,
  widthOf,
} from "../../../codec/rect";
import { TILE } from "../../../codec/sweeps";
import { heldParts } from "./order";

/** Copy a part that lies in both windows. */
function copy(from: Uint8Array, source: Rect, to: Uint8Array, target: Rect, part: Rect): void {
  for (let y = part[1]; y < part[3]; y++) {
    const start = indexIn(source, part[0], y);
    to.set(from.subarray(start, start + widthOf(part)), indexIn(target, part[0], y));
  }
}

const tileAround = ([x, y]: Rect) => rectAt(x & -TILE, y & -TILE, TILE);

export function indicesOf(held: DecodedPicture, level: number, area: Rect): Uint8Array {
  const indices = new Uint8Array(areaOf(area));
  for (const part of pieces(overlap(area, held.header.bounds[level]), TILE)) {
    const { indexTiles } = held.maskOwner ?? held;
    const tile = indexTiles.get(keyOf(0, level, part[0] >> 7, part[1] >> 7));
    if (tile) copy(tile, tileAround(part), indices, area, part);
  }
  return indices;
}

export function keepIndices(
  held: DecodedPicture,
  level: number,
  area: Rect,
  indices: Uint8Array,
): void {
  const tiles = held.indexTiles;
  for (const part of pieces(area, TILE)) {
    const key = keyOf(0, level, part[0] >> 7, part[1] >> 7);
    // Most of a mask is zeros, which need no tile.
    const tile = tiles.get(key) ?? (indices.some(Boolean) && new Uint8Array(TILE * TILE));
    if (!tile) continue;
    tiles.set(key, tile);
    copy(indices, area, tile, tileAround(part), part);
  }
}

/** Where a level has not come, the one above is enlarged. `window` lies within the level. */
export function bestIndices(tree: Tree, level: number, window: Rect): Uint8Array {
  const { held, header } = tree;
  const parts = heldParts((held.maskOwner ?? tree).holdings, level, window);
  const stored = indicesOf(held, level, window);
  if (level === header.coarsest || covers(parts, window)) return stored;
  const around = overlap(grown(divided(window, 2), 1), header.bounds[level + 1]);
  const guessed = enlarge(bestIndices(tree, level + 1, around), widthOf(around));
  const best = new Uint8Array(stored.length);
  copy(guessed, divided(around, 0.5), best, window, window);
  for (const part of parts) copy(stored, window, best, window, part);
  return best;
}
