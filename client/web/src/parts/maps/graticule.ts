/** Meridians and parallels, traced as contours of the places in view. */

import type { Region } from "../../api";
import type { Point } from "../../page/camera";
import { spell } from "./angles";
import { type Locator, type Place, wrapped } from "./earth";

export interface Line {
  label: string;
  isParallel: boolean;
  path: Path2D;
  /** Where its neighbours leave room for a label. */
  spots: Point[];
}

/** The side of a square, and the least gaps between lines and between labels, in screen pixels. */
const SQUARE = 14;
const USUAL_GAP = 75;
const LABEL_GAP = 50;
const STEPS_IN_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600];

/** The corners in turn, and a longitude or latitude for each. */
type Square = [corners: Point[], angles: number[], spread: number];

function squaresOf(locate: Locator, [left, top, width, height]: Region, scale: number) {
  const [columns, rows] = [width, height].map((side) => Math.ceil((side * scale) / SQUARE));
  const nodes: [Point, Place | null][] = [];
  const squares: Square[][] = [[], []];
  for (let row = 0; row <= rows; row++) {
    for (let column = 0; column <= columns; column++) {
      const point: Point = [left + (column * width) / columns, top + (row * height) / rows];
      const at = nodes.push([point, locate(...point)]) - 1;
      const around =
        row && column ? [0, 1, columns + 2, columns + 1].map((n) => nodes[at - n]) : [];
      const places = around.flatMap(([, place]) => (place ? [place] : []));
      if (places.length < 4) continue;
      squares.forEach((list, axis) => {
        const angles = places.map(
          (place) => places[0][axis] + wrapped(place[axis] - places[0][axis]),
        );
        const spread = Math.max(...angles) - Math.min(...angles);
        // All meridians meet at a pole.
        if (spread < 60) list.push([around.map(([corner]) => corner), angles, spread]);
      });
    }
  }
  return squares;
}

export function graticuleOf(locate: Locator, region: Region, scale: number): Line[] {
  return squaresOf(locate, region, scale).flatMap((squares, axis) => {
    const spreads = Float64Array.from(squares, ([, , spread]) => spread).sort();
    const least = (spreads[spreads.length >> 2] * USUAL_GAP) / SQUARE;
    const minutes = STEPS_IN_MINUTES.find((each) => each > 60 * least) ?? 3600;
    const step = Math.min(minutes / 60, axis ? 30 : 60);
    const lines: Record<string, Line> = {};
    for (const [corners, angles, spread] of squares) {
      const lowest = Math.min(...angles);
      for (let count = Math.floor(lowest / step) + 1; count * step <= lowest + spread; count++) {
        const angle = count * step;
        const crossings = corners.flatMap(([x, y], at): Point[] => {
          const next = (at + 1) % 4;
          const share = (angle - angles[at]) / (angles[next] - angles[at]);
          if (angles[at] < angle === angles[next] < angle) return [];
          return [[x + share * (corners[next][0] - x), y + share * (corners[next][1] - y)]];
        });
        if (!crossings[1]) continue;
        const label = spell(wrapped(angle), axis ? "NS" : "EW");
        lines[label] ??= { label, isParallel: !!axis, path: new Path2D(), spots: [] };
        const { path, spots } = lines[label];
        path.moveTo(...crossings[0]);
        path.lineTo(...crossings[1]);
        if (spread * LABEL_GAP < step * SQUARE * (axis ? 2 : 1.3)) spots.push(crossings[0]);
      }
    }
    return Object.values(lines);
  });
}
