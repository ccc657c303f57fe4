/** How well each part of the picture is known. */

import type { Knowledge } from "../../api";
import type { DecodedPicture } from "../../codec/decoded";
import { CELL } from "../../codec/header";
import { exactParts, heldDepth } from "../../codec/holdings";
import { floor, max, min } from "../../codec/numbers";
import { areaOf, divided, extentOf, indexIn, places, type Rect, widthOf } from "../../codec/rect";
import { answers, heldWithin } from "../../worker/calls";
import { levelWithin } from "../../worker/pixels";

const MOST_SQUARES = 64;

/** For each square, the share of the passes up to "sharp" that the levels over it have had. */
function knowledgeOf({ header, holdings }: DecodedPicture, area: Rect): Knowledge {
  const side = (2 * CELL) << levelWithin(header, area, 2 * CELL * MOST_SQUARES);
  const grid = divided(area, side);
  const levels = new Uint8Array(areaOf(grid));
  const sharp = max(1, min(header.floorStage, header.finalStage - 4));
  for (const [column, row] of places(grid)) {
    const x = min((column + 0.5) * side, header.width - 1);
    const y = min((row + 0.5) * side, header.height - 1);
    let [had, needed] = [0, 0];
    for (let level = 1; level <= header.coarsest + 1; level++) {
      const shift = header.scaleOf(level) + 3;
      const need = header.depthAfter(sharp, level);
      needed += need;
      had += min(need, heldDepth(holdings, 0, level, x >> shift, y >> shift));
    }
    const { chart, pyramid } = header.extras;
    const halvings = chart && pyramid ? pyramid.finestAt(holdings, floor(x), floor(y)) : 0;
    levels[indexIn(grid, column, row)] = (255 * (needed ? had / needed : 1) ** 2) >> halvings;
  }
  const place = divided(grid, 1 / side);
  const exact = exactParts(header, holdings, place).map(extentOf);
  return { place: extentOf(place), columns: widthOf(grid), levels, exact };
}

answers.knowledge = (region) => heldWithin(region, knowledgeOf);
