/** Drawing the stage. It only places bitmaps, so panning never waits for the decoder. */

import type { Knowledge, Placed, Region } from "../api";
import { camera, stage, toScreen } from "./camera";
import { make } from "./dom";

const PIXELS_SHOW_FROM = 6; // The scale from which single pixels are drawn as squares.
const COARSE_TINT = [255, 170, 68];

interface Layers {
  backdrop?: Placed;
  detail?: Placed;
  knowledge?: Knowledge;
  box?: Region;
}

const context = stage.getContext("2d") as CanvasRenderingContext2D;
const tint = make("canvas", {});
const layers: Layers = {};
let due = 0;

export function paint(changes: Layers = {}) {
  for (const name of ["backdrop", "detail"] as const) {
    if (name in changes) layers[name]?.bitmap.close();
  }
  if (changes.knowledge) tintFrom(changes.knowledge);
  Object.assign(layers, changes);
  if (!due) due = requestAnimationFrame(draw);
}

function tintFrom({ levels, columns }: Knowledge) {
  const pixels = new ImageData(columns, levels.length / columns);
  levels.forEach((level, at) => {
    pixels.data.set([...COARSE_TINT, (255 - level) * 0.7], 4 * at);
  });
  [tint.width, tint.height] = [pixels.width, pixels.height];
  tint.getContext("2d")?.putImageData(pixels, 0, 0);
}

function draw() {
  due = 0;
  const ratio = devicePixelRatio;
  const { backdrop, detail, knowledge, box } = layers;
  const [width, height] = [stage.clientWidth, stage.clientHeight].map((side) => (side * ratio) | 0);
  if (stage.width !== width || stage.height !== height) Object.assign(stage, { width, height });
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, stage.clientWidth, stage.clientHeight);
  context.save();
  context.beginPath();
  context.rect(...toScreen([0, 0, camera.width, camera.height]));
  context.clip();
  for (const layer of [backdrop, detail]) {
    if (!layer) continue;
    const [x, y, width, height] = toScreen(layer.place);
    const fullSize = layer.bitmap.width === layer.place[2];
    context.imageSmoothingEnabled = !fullSize || camera.scale < PIXELS_SHOW_FROM;
    // The backdrop must not show through alpha, but it fills the detail's soft edge.
    context.clearRect(x + 1, y + 1, width - 2, height - 2);
    context.drawImage(layer.bitmap, x, y, width, height);
  }
  if (knowledge) {
    const exact = new Path2D();
    for (const part of knowledge.exact) exact.rect(...toScreen(part));
    context.imageSmoothingEnabled = false;
    context.drawImage(tint, ...toScreen(knowledge.place));
    context.fillStyle = "#4da6";
    context.fill(exact);
  }
  context.restore();
  for (const colour of box ? ["#000", "#6cf"] : []) {
    context.strokeStyle = colour;
    context.lineWidth = colour === "#000" ? 4 : 2;
    context.strokeRect(...toScreen(box as Region));
  }
}
