/** The places that rules name, as a tint over the picture. */

import { extentOf, places } from "../../codec/rect";
import { camera, centre, toScreen } from "../../page/camera";
import { make } from "../../page/dom";
import type { Finder } from "../maps/finder";
import { drawStroke } from "./brush";
import { corridorOf, type Reach } from "./route";
import type { Rule, Stroke } from "./rules";

const INK = "#e5f";

const layer = make("canvas", {}).getContext("2d") as CanvasRenderingContext2D;
const corridors = new WeakMap<Rule, Reach[]>();

/** The opacity grows with the boost, which is in passes. */
const opacityOf = (boost: number) => boost && 0.15 + boost / 100;
const boostOf = (weight: number) => 4 * Math.log2(weight);

/** Paint takes the place of what is under it, and does not add to it. */
function paint(stroke: Stroke) {
  [layer.globalCompositeOperation, layer.globalAlpha] = ["destination-out", 1];
  drawStroke(layer, stroke);
  [layer.globalCompositeOperation, layer.globalAlpha] = [
    "source-over",
    opacityOf(boostOf(stroke[0])),
  ];
  drawStroke(layer, stroke);
}

function drawRule(rule: Rule, finder?: Finder) {
  const hair = 2 / camera.scale;
  if (rule.kind === "mask") {
    const { cells, scale, leads } = rule.map;
    [...places(cells)].forEach(([x, y], at) => {
      layer.globalAlpha = opacityOf(leads[at]);
      layer.fillRect(...extentOf([x << scale, y << scale, (x + 1) << scale, (y + 1) << scale]));
    });
  } else if (rule.kind === "route" && finder) {
    const corridor =
      corridors.get(rule) ??
      [rule.places, ...(rule.others ?? [])].flatMap((line) => corridorOf(finder, line, rule.miles));
    corridors.set(rule, corridor);
    for (const [width, ...ends] of corridor) paint([rule.weight, width, ends]);
    layer.globalAlpha = 1;
    for (const [, ...ends] of corridor) drawStroke(layer, [0, hair, ends]);
  } else if ("region" in rule) {
    layer.globalAlpha = opacityOf(boostOf(rule.weight));
    if (rule.kind === "area") layer.fillRect(...rule.region);
    else layer.setLineDash([3 * hair]);
    [layer.globalAlpha, layer.lineWidth, layer.lineCap] = [1, hair, "butt"];
    layer.strokeRect(...rule.region);
    layer.setLineDash([]);
  }
}

/** The brush's strokes go first, since erasing must spare the other rules. */
export function drawRules(
  context: CanvasRenderingContext2D,
  strokes: Stroke[],
  rules: Rule[],
  finder?: Finder,
) {
  const { width, height } = context.canvas;
  const [left, top] = toScreen([0, 0, 0, 0]);
  Object.assign(layer.canvas, { width, height });
  layer.setTransform(context.getTransform().translate(left, top).scale(camera.scale));
  layer.strokeStyle = layer.fillStyle = INK;
  strokes.forEach(paint);
  for (const rule of rules) drawRule(rule, finder);
  context.save();
  context.resetTransform();
  context.drawImage(layer.canvas, 0, 0);
  context.restore();
}

/** Where Enter acts: a ring of that width in the middle of the screen. */
export function drawSight(context: CanvasRenderingContext2D, width: number) {
  context.beginPath();
  context.arc(...centre(), width / 2, 0, 2 * Math.PI);
  for (const colour of ["#000", "#fff"]) {
    [context.strokeStyle, context.lineWidth] = [colour, colour === "#000" ? 4 : 2];
    context.stroke();
  }
}
