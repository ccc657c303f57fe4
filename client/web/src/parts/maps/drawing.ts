/** Drawing the map over a picture, so that it reads on white cloud, black sea and any enhancement. */

import type { Region } from "../../api";
import type { Point } from "../../page/camera";
import type { Line } from "./graticule";
import type { Sheet } from "./sheets";

export interface Chart {
  sheets: Sheet[];
  graticule: Line[];
  position?: Point;
}

const SHADOW = "#000b";
const COAST = "#ffd84d";
const POSITION = "#f3c";
/** Half of the room that a label takes, in screen pixels. */
const [LABEL_WIDTH, LABEL_HEIGHT] = [26, 9];

/** `placing` takes the picture's points to the context's. Labels keep out of the `covered` parts. */
export function drawChart(
  context: CanvasRenderingContext2D,
  { sheets, graticule, position }: Chart,
  [left, top, width, height]: Region,
  placing: DOMMatrix,
  covered: Region[] = [],
) {
  const { a, b, c, d, e, f } = placing;
  const scale = Math.hypot(a, b);
  const placed = ([x, y]: Point): Point => [a * x + c * y + e, b * x + d * y + f];
  function stroke(path: Path2D, colour: string, thickness: number, shadow: string, rim: number) {
    for (const [style, wider] of [[shadow, rim] as const, [colour, 0] as const]) {
      context.strokeStyle = style;
      context.lineWidth = (thickness + wider) / scale;
      context.stroke(path);
    }
  }
  context.lineJoin = context.lineCap = "round";
  context.save();
  context.transform(a, b, c, d, e, f);
  for (const { path } of graticule) stroke(path, "#cfe9ffb0", 0.7, "#0004", 1.4);
  // The finest sheet comes first, and the others are kept out of its cells.
  for (const { cells, lines } of sheets) {
    const area = new Path2D();
    let seen = false;
    for (const [level, column, row] of cells) {
      const [x, y, side] = [column << level, row << level, 1 << level];
      area.rect(x, y, side, side);
      const near = x < left + width && y < top + height && x + side > left && y + side > top;
      seen ||= near && 32 * side > Math.max(width, height);
    }
    if (!seen) continue;
    context.save();
    context.clip(area);
    stroke(lines, COAST, 1.3, "#000", 2);
    context.restore();
    area.rect(left, top, width, height);
    context.clip(area, "evenodd");
  }
  context.restore();

  context.font = "12px system-ui,sans-serif";
  context.textAlign = "center";
  context.textBaseline = "middle";
  context.strokeStyle = SHADOW;
  context.fillStyle = "#fff";
  context.lineWidth = 3;
  const ends = [placed([left, top]), placed([left + width, top + height])];
  const [corner, [right, bottom]] = [Math.min, Math.max].map((most) =>
    [0, 1].map((axis) => most(ends[0][axis], ends[1][axis])),
  );
  const taken: Point[] = [];
  const isFree = ([x, y]: Point) =>
    x > Math.max(0, corner[0]) + LABEL_WIDTH &&
    y > Math.max(0, corner[1]) + LABEL_HEIGHT &&
    x < right - LABEL_WIDTH &&
    y < Math.min(bottom, context.canvas.clientHeight || bottom) - LABEL_HEIGHT &&
    covered.every(
      ([u, v, across, down]) =>
        Math.abs(u + across / 2 - x) > across / 2 + LABEL_WIDTH ||
        Math.abs(v + down / 2 - y) > down / 2 + LABEL_HEIGHT,
    ) &&
    taken.every(
      ([u, v]) => Math.abs(x - u) > 2 * LABEL_WIDTH || Math.abs(y - v) > 2 * LABEL_HEIGHT,
    );
  for (const { label, isParallel, spots } of graticule) {
    // A parallel is named at the left, and a meridian at the bottom.
    const order = isParallel
      ? (p: Point, q: Point) => p[0] - q[0]
      : (p: Point, q: Point) => q[1] - p[1];
    const spot = spots.map(placed).sort(order).find(isFree);
    if (!spot) continue;
    taken.push(spot);
    context.strokeText(label, ...spot);
    context.fillText(label, ...spot);
  }

  if (!position) return;
  const [x, y] = placed(position);
  const mark = new Path2D(`M${x - 7} ${y}a7 7 0 1 0 14 0a7 7 0 1 0-14 0m7 0h.1`);
  for (const [style, thickness] of [
    ["#000", 7] as const,
    ["#fff", 5] as const,
    [POSITION, 3] as const,
  ]) {
    context.strokeStyle = style;
    context.lineWidth = thickness;
    context.stroke(mark);
  }
}
