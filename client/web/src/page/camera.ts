/** Which part of the picture is on screen. Screen places are CSS pixels within the stage. */

import type { Region } from "../api";
import { UPRIGHT } from "../meaning/orientation";
import { element } from "./dom";

export type Point = [x: number, y: number];

const LARGEST_SCALE = 48;

export const stage = element<HTMLCanvasElement>("stage");
export const camera = {
  x: 0,
  y: 0,
  scale: 1,
  width: 1,
  height: 1,
  isChart: false,
  orientation: UPRIGHT,
};

const clamp = (value: number, low: number, high: number) => Math.min(Math.max(value, low), high);

/** A width and a height of the picture as they lie on the screen, or the other way round. */
export const sidesShown = (width: number, height: number): Point =>
  camera.orientation[0] ? [width, height] : [height, width];

function fitting(width: number, height: number) {
  const [across, down] = sidesShown(width, height);
  return Math.min(stage.clientWidth / across, stage.clientHeight / down);
}

export const centre = (): Point => [stage.clientWidth / 2, stage.clientHeight / 2];

export function toPicture([x, y]: Point): Point {
  const [a, b, c, d] = camera.orientation;
  const [right, down] = [x - centre()[0], y - centre()[1]].map((step) => step / camera.scale);
  return [camera.x + a * right + b * down, camera.y + c * right + d * down];
}

/** Where a region is drawn, on a context that `turning()` has been applied to. */
export const toScreen = ([x, y, width, height]: Region): Region => [
  (x - camera.x) * camera.scale + centre()[0],
  (y - camera.y) * camera.scale + centre()[1],
  width * camera.scale,
  height * camera.scale,
];

/** What puts north up. It takes the point `from` to `to`; the stage turns about its centre. */
export const turning = (from = centre(), to = from) =>
  new DOMMatrix([...camera.orientation, ...to]).translate(-from[0], -from[1]);

/** The whole pixels of the picture between two corners: always at least one. */
export function between([x0, y0]: Point, [x1, y1]: Point): Region {
  const span = (a: number, b: number, size: number): Point => {
    const start = clamp(Math.floor(Math.min(a, b)), 0, size - 1);
    return [start, clamp(Math.ceil(Math.max(a, b)), start + 1, size) - start];
  };
  const [[x, width], [y, height]] = [span(x0, x1, camera.width), span(y0, y1, camera.height)];
  return [x, y, width, height];
}

export const visible = () =>
  between(toPicture([0, 0]), toPicture([stage.clientWidth, stage.clientHeight]));

function setScale(scale: number) {
  camera.scale = clamp(scale, Math.min(1, fitting(camera.width, camera.height)), LARGEST_SCALE);
}

/** Drag the picture from one screen place to another, and enlarge it about that. */
export function move(from: Point, to: Point, factor: number) {
  const [x, y] = toPicture(from);
  setScale(camera.scale * factor);
  const [under, below] = toPicture(to);
  // An edge may come to the middle of the screen, so that any pixel can be put there.
  camera.x = clamp(camera.x + x - under, 0, camera.width);
  camera.y = clamp(camera.y + y - below, 0, camera.height);
}

export function fit([x, y, width, height]: Region = [0, 0, camera.width, camera.height]) {
  camera.x = clamp(x + width / 2, 0, camera.width);
  camera.y = clamp(y + height / 2, 0, camera.height);
  setScale(fitting(width, height));
}
