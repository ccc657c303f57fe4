/** Mouse, touch and keyboard on the stage. */

import type { Region } from "../api";
import { between, centre, fit, move, type Point, stage, toPicture, visible } from "./camera";
import { onClick } from "./dom";

const KEY_STRIDE = 60;
const ZOOM_STEP = 1.5;
const SMALLEST_DRAG = 4;

interface Reactions {
  moved(): void;
  pointed(place: Point): void;
  /** Whether a plain drag draws a box. One with Shift always does. */
  armed(): boolean;
  boxed(region: Region | undefined, finished: boolean): void;
}

export function watchGestures(react: Reactions) {
  const fingers = new Map<number, Point>();
  let corner: Point | undefined;

  const placeOf = (event: MouseEvent): Point => [event.offsetX, event.offsetY];
  const distance = (a: Point, b: Point) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  const boxTo = (from: Point, to: Point) =>
    distance(from, to) < SMALLEST_DRAG ? undefined : between(toPicture(from), toPicture(to));

  function shift(from: Point, to: Point, factor = 1) {
    move(from, to, factor);
    react.moved();
  }
  const zoom = (factor: number) => () => shift(centre(), centre(), factor);
  const pan = (right: number, down: number) => () =>
    shift([right * KEY_STRIDE, down * KEY_STRIDE], [0, 0]);
  function showAll() {
    fit();
    react.moved();
  }

  stage.onpointerdown = (event) => {
    if (event.button) return;
    stage.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, placeOf(event));
    if (corner) react.boxed(undefined, false);
    corner = fingers.size === 1 && (event.shiftKey || react.armed()) ? placeOf(event) : undefined;
    react.pointed(toPicture(placeOf(event)));
  };

  stage.onpointermove = (event) => {
    const [from, to] = [fingers.get(event.pointerId), placeOf(event)];
    if (!from) return react.pointed(toPicture(to));
    const other = [...fingers.values()].find((finger) => finger !== from);
    fingers.set(event.pointerId, to);
    if (corner) return react.boxed(boxTo(corner, to), false);
    if (!other) return shift(from, to);
    const midway = ([x, y]: Point): Point => [(x + other[0]) / 2, (y + other[1]) / 2];
    shift(midway(from), midway(to), (distance(to, other) + 1) / (distance(from, other) + 1));
  };

  stage.onlostpointercapture = (event) => {
    const last = fingers.get(event.pointerId);
    if (corner && last) react.boxed(boxTo(corner, last), true);
    fingers.delete(event.pointerId);
    corner = undefined;
  };

  stage.onwheel = (event) => {
    event.preventDefault();
    // Some wheels count lines, and a trackpad's pinch comes as small steps with Ctrl.
    const travel = event.deltaY * (event.deltaMode ? 33 : event.ctrlKey ? 5 : 1);
    shift(placeOf(event), placeOf(event), 2 ** (-travel / 300));
  };
  stage.ondblclick = (event) => shift(placeOf(event), placeOf(event), 2);

  const keys: Record<string, () => void> = {
    ArrowLeft: pan(-1, 0),
    ArrowRight: pan(1, 0),
    ArrowUp: pan(0, -1),
    ArrowDown: pan(0, 1),
    "+": zoom(ZOOM_STEP),
    "=": zoom(ZOOM_STEP),
    "-": zoom(1 / ZOOM_STEP),
    0: showAll,
    Enter: () => react.boxed(visible(), true),
  };
  stage.onkeydown = (event) => {
    const action = keys[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
    react.pointed(toPicture(centre()));
  };
  onClick("in", zoom(ZOOM_STEP));
  onClick("out", zoom(1 / ZOOM_STEP));
  onClick("fit", showAll);
}
