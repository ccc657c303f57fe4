/** Drawing the stage. It only places bitmaps, so panning never waits for the decoder. */

import type { Placed, Region } from "../api";
import { camera, stage, toScreen, turning } from "./camera";
import { extras } from "./parts";

/** The scale from which single pixels are drawn as squares: for other pictures, and for charts. */
const PIXELS_SHOW_FROM = [6, 2];

interface Layers {
  backdrop?: Placed;
  detail?: Placed;
  boxes?: Region[];
}

const context = stage.getContext("2d") as CanvasRenderingContext2D;
const layers: Layers = {};
let due = 0;

export function paint(changes: Layers = {}) {
  for (const name of ["backdrop", "detail"] as const) {
    if (name in changes && !layers[name]?.kept) layers[name]?.bitmap.close();
  }
  Object.assign(layers, changes);
  if (!due) due = requestAnimationFrame(draw);
}

function draw() {
  due = 0;
  const ratio = devicePixelRatio;
  const { backdrop, detail, boxes = [] } = layers;
  const [width, height] = [stage.clientWidth, stage.clientHeight].map((side) => (side * ratio) | 0);
  if (stage.width !== width || stage.height !== height) Object.assign(stage, { width, height });
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, stage.clientWidth, stage.clientHeight);
  context.setTransform(context.getTransform().multiply(turning()));
  context.save();
  context.beginPath();
  context.rect(...toScreen([0, 0, camera.width, camera.height]));
  context.clip();
  for (const layer of [backdrop, detail]) {
    if (!layer) continue;
    const [x, y, width, height] = toScreen(layer.place);
    const fullSize = layer.bitmap.width === layer.place[2];
    context.imageSmoothingEnabled = !fullSize || camera.scale < PIXELS_SHOW_FROM[+camera.isChart];
    // The backdrop must not show through alpha, but it fills the detail's soft edge.
    context.clearRect(x + 1, y + 1, width - 2, height - 2);
    context.drawImage(layer.bitmap, x, y, width, height);
  }
  if (detail) for (const extra of extras) extra.draw?.(context);
  context.restore();
  for (const colour of ["#000", "#6cf"]) {
    context.strokeStyle = colour;
    context.lineWidth = colour === "#000" ? 4 : 2;
    for (const box of boxes) context.strokeRect(...toScreen(box));
  }
}
