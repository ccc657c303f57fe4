/**
 * The active tool. It takes one finger, the mouse and Enter; the other gestures move the picture.
 */

import { dropBox } from "../../page/box";
import { centre, type Point, stage, toPicture } from "../../page/camera";
import { element, make } from "../../page/dom";
import { paint } from "../../page/painter";
import { attempt, styled, warning } from "./controls";
import { applyNow } from "./rule-store";
import type { Rule, Stroke } from "./rules";

/** Its methods may throw a sentence for the user. Points are the picture's. */
export interface Tool {
  hint: string;
  controls: HTMLElement[];
  /** The pointer is down and has come this way, or with no points was taken away for a pinch. */
  dragged?(path: Point[]): void;
  /** A tap, or Enter, has one point. Without this the picture is dragged as ever. */
  lifted?(path: Point[]): void;
  tapped?(point: Point): void;
  /** Enter in a field, or its own button. */
  submitted?(): void;
  /** What is being made. */
  draft?: Rule;
  stroke?: Stroke;
  /** The width in screen pixels. */
  width?: number;
}

/** A finger is never quite still, so a move of fewer screen pixels does not count. */
const SMALLEST_MOVE = 6;

export const hand: { tool?: Tool; byKeys?: boolean } = {};
export const report = warning();

const card = styled(
  make("form", { className: "card", hidden: true, noValidate: true, ariaLabel: "Tool" }),
  "display:grid;grid:auto/100%;gap:4px;align-self:start;width:360px;max-width:100%;overflow:auto;pointer-events:auto",
);
const fingers = new Set<number>();
let path: Point[] = [];
let lastOnScreen: Point = [0, 0];

/** Makes a tool the active one, or without one ends the active tool. */
export function take(tool?: Tool) {
  const hadFocus = card.contains(document.activeElement);
  if (tool) dropBox();
  [hand.tool, card.hidden, report.textContent, path] = [tool, !tool, "", []];
  stage.style.cursor = tool?.lifted || tool?.tapped ? "crosshair" : "";
  if (tool) card.replaceChildren(make("small", {}, tool.hint), ...tool.controls, report);
  if (tool || hadFocus)
    ((tool && !stage.style.cursor && card.querySelector("input")) || stage).focus();
  paint();
}

export function finish() {
  take();
  applyNow();
}

function act(action: (tool: Tool) => void) {
  const { tool } = hand;
  if (tool) attempt(report, () => action(tool));
  paint();
}

function lift(points: Point[]) {
  act((tool) => (tool.lifted ? tool.lifted(points) : points[1] || tool.tapped?.(points[0])));
}

/** Ahead of the stage's own handlers. */
function intercept<Name extends keyof HTMLElementEventMap>(
  name: Name,
  handle: (event: HTMLElementEventMap[Name]) => unknown,
) {
  const listener = (event: HTMLElementEventMap[Name]) => event.target === stage && handle(event);
  stage.parentElement?.addEventListener(name, listener, true);
}

function extend({ offsetX, offsetY }: PointerEvent) {
  if (path[0] && Math.hypot(offsetX - lastOnScreen[0], offsetY - lastOnScreen[1]) < SMALLEST_MOVE)
    return;
  lastOnScreen = [offsetX, offsetY];
  path.push(toPicture(lastOnScreen));
  act((tool) => tool.dragged?.(path));
}

function abandon() {
  path = [];
  act((tool) => tool.dragged?.(path));
}

intercept("pointerdown", (event) => {
  if (event.button) return;
  fingers.add(event.pointerId);
  hand.byKeys = false;
  abandon();
  if (hand.tool && fingers.size === 1 && !event.shiftKey) extend(event);
});
intercept("pointermove", (event) => {
  if (!path[0]) return;
  extend(event);
  if (hand.tool?.lifted) event.stopPropagation();
});
intercept("pointerup", () => path[0] && lift(path));
intercept("lostpointercapture", ({ pointerId }) => {
  fingers.delete(pointerId);
  abandon();
});
intercept("dblclick", (event) => hand.tool && event.stopPropagation());
intercept("keydown", (event) => {
  if (!stage.style.cursor) return;
  hand.byKeys = true;
  paint();
  if (event.key !== "Enter") return;
  event.stopPropagation();
  lift([toPicture(centre())]);
});

card.onsubmit = (event) => {
  event.preventDefault();
  act((tool) => tool.submitted?.());
};
element("box").addEventListener("click", () => take());
element("cards").append(card);
