/** The player's bar, and its card for the range of frames. */

import { element, make } from "../../page/dom";
import { addPanel } from "../../page/panels";

const SVG = "http://www.w3.org/2000/svg";
const SPEEDS = [0.25, 0.5, 1, 2, 4, 8];
const [PLAY, HOLD] = ["M4 2l10 6-10 6z", "M3 2h4v12H3zM9 2h4v12H9z"];

function iconButton(label: string, key: string, shape: string) {
  const [icon, path] = ["svg", "path"].map((tag) => document.createElementNS(SVG, tag));
  icon.setAttribute("viewBox", "0 0 16 16");
  icon.style.cssText = "display:block;width:18px;margin:auto;fill:currentColor";
  path.setAttribute("d", shape);
  icon.append(path);
  return make("button", { ariaLabel: label, title: `${label} (${key})` }, icon);
}

const field = (min: number, placeholder = "") =>
  make("input", { type: "number", min: `${min}`, placeholder });

export const back = iconButton("Previous frame", ",", "M2 3h2v10H2zM14 3v10L5 8z");
export const play = iconButton("Play", "Space", PLAY);
export const forth = iconButton("Next frame", ".", "M12 3h2v10h-2zM2 3v10l9-5z");
export const slider = make("input", { type: "range", ariaLabel: "Frame" });
export const strip = make("div", {});
export const counter = make("span", {});
export const speeds = make(
  "select",
  { ariaLabel: "Speed", title: "Speed ([ and ])" },
  ...SPEEDS.map((speed) =>
    make("option", { value: `${speed}` }, `${speed < 1 ? "½¼"[+(speed < 0.5)] : speed}×`),
  ),
);
export const follow = make("button", { title: "Keep the latest picture current" }, "Follow");
export const fields = { from: field(1), to: field(1, "Latest"), step: field(1), cap: field(1) };
export const remark = make("small", {});

const opener = make("button", {}, "Range");
const track = make("div", {}, slider, strip);
const card = make(
  "aside",
  { className: "card viewing" },
  make("label", {}, "First frame", fields.from),
  make("label", {}, "Last frame", fields.to),
  make("label", {}, "Take one in", fields.step),
  make("label", {}, "Follow with, kB a frame", fields.cap),
  remark,
);
const [progress, buttons] = [
  make("div", {}, track, counter),
  make("div", {}, back, play, forth, speeds, follow, opener),
];
export const bar = make(
  "div",
  { role: "group", ariaLabel: "Player", hidden: true },
  progress,
  buttons,
);

export const showCard = addPanel(opener, card);

export function showPlaying(playing: boolean) {
  play.ariaPressed = `${playing}`;
  play.querySelector("path")?.setAttribute("d", playing ? HOLD : PLAY);
}

// The page's policy bars style elements, but not styles that a script sets.
const ROW = "display:flex;align-items:center;";
bar.style.cssText = `${ROW}flex-wrap:wrap;gap:0 12px;padding:2px var(--edge);background:#151b22`;
progress.style.cssText = `${ROW}flex:99 1 180px;gap:10px`;
buttons.style.cssText = `${ROW}flex:1 1 auto;gap:2px;justify-content:space-between;font-size:14px`;
track.style.cssText = "flex:1;position:relative";
slider.style.cssText =
  "position:relative;z-index:1;display:block;width:100%;height:44px;background:none;appearance:none";
strip.style.cssText = "position:absolute;inset:19px 0;border-radius:3px";
counter.style.cssText = "font-size:13px;text-align:right;white-space:nowrap";
for (const wide of [speeds, follow, opener]) wide.style.padding = "0 4px";
card.style.alignSelf = "end";
fields.cap.step = "any";
for (const input of Object.values(fields)) input.style.cssText = "width:96px;flex:none";

element("panel").parentElement?.after(bar);
