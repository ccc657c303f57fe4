/** A brush's strokes, and the map of boosts that they come to. */

import { divided, grown, heightOf, overlap, type Rect, widthOf } from "../../codec/rect";
import type { Point } from "../../page/camera";
import { fitMap, scaleFor, scratch } from "./fitting";
import type { Stroke } from "./rules";

/** A third of a second on a satellite phone, with each request. */
const MOST_BYTES = 100;
const FINEST_DRAWN = 2;

export function drawStroke(context: CanvasRenderingContext2D, [, width, points]: Stroke) {
  context.lineWidth = width;
  context.lineCap = context.lineJoin = "round";
  context.beginPath();
  for (const point of points) context.lineTo(...point);
  // A line of no length is not drawn.
  const [x, y] = points[points.length - 1];
  context.lineTo(x + width / 100, y);
  context.stroke();
}

/** Nothing, if no paint is left on the picture. */
export function mapOfStrokes(strokes: Stroke[], size: Point) {
  let reach: Rect = [Infinity, Infinity, 0, 0];
  for (const [weight, width, points] of strokes) {
    for (const point of weight > 1 ? points : []) {
      // The margin stands for the bare part of the cells at the paint's edge.
      const near = grown([...point, ...point], width);
      reach = reach.map((edge, side) => (side < 2 ? Math.min : Math.max)(edge, near[side])) as Rect;
    }
  }
  reach = overlap(reach, [0, 0, ...size]);
  if (!(widthOf(reach) > 0 && heightOf(reach) > 0)) return;
  const scale = scaleFor(reach, FINEST_DRAWN);
  const area = divided(reach, 2 ** scale);
  const context = scratch(widthOf(area), heightOf(area));
  context.fillRect(0, 0, widthOf(area), heightOf(area));
  context.setTransform(2 ** -scale, 0, 0, 2 ** -scale, -area[0], -area[1]);
  for (const stroke of strokes) {
    context.strokeStyle = `rgb(${stroke[0]},0,0)`;
    drawStroke(context, stroke);
  }
  const { data } = context.getImageData(0, 0, widthOf(area), heightOf(area));
  const squared = Array.from({ length: data.length / 4 }, (_, at) => (data[4 * at] || 1) ** 2);
  return fitMap(squared, area, scale, MOST_BYTES);
}
