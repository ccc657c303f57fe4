/** The controls for measurements: the band, its colours and contrast, and the cursor's units. */

import ENHANCEMENTS from "../../../../../imaging/display/enhancements.json";
import type { Contrast, Scale } from "../../api";
import { FREEZING, zeroOf } from "../../meaning/temperature";
import { camera, visible } from "../../page/camera";
import { element, make, reveal } from "../../page/dom";
import { recall, remember } from "../../page/settings";
import { addExtra, readPixel, show } from "../../page/viewer";
import { ask } from "../../page/worker-port";
import { drawLegend, legend, spellNumber, withLegend } from "./legend";

const TABLES: Record<string, number[][]> = ENHANCEMENTS;
const TITLES: Record<string, string> = {
  "": "Stretched",
  grey: "Fixed grey",
  ir: "Cloud tops",
  dvorak: "Dvorak BD",
  wv: "Water vapour",
};
const ENDS = ["black", "white"] as const;

let name = "";
let scales: Scale[] = [];
let contrast: Contrast | undefined;
/** Whether the user has left the usual contrast. */
let adjusted = false;
let [fitting, stale, playing, fitted] = [false, false, false, ""];

const bands = make("select", { ariaLabel: "Band", onchange: chooseBand });
const colours = make(
  "select",
  { ariaLabel: "Colours", onchange: chooseColours },
  ...["", ...Object.keys(TABLES)].map((value) => make("option", { value }, TITLES[value] ?? value)),
);
const caption = make("p", {});
const card = make("div", { className: "card legend" }, bands, caption, legend, colours);
const ends = ENDS.map((end) => {
  const oninput = ({ target }: Event) => {
    const value = (target as HTMLInputElement).valueAsNumber;
    if (Number.isFinite(value)) setContrast({ ...(contrast as Contrast), [end]: value }, target);
  };
  const field = make("input", { type: "number", step: "any", oninput });
  const slider = make("input", { type: "range", step: "any", ariaLabel: `${end} level`, oninput });
  slider.style.width = "100%";
  return { end, field, slider, words: make("span", {}) };
});
const controls = make(
  "div",
  {},
  ...ends.flatMap(({ words, field, slider }) => [make("label", {}, words, field), slider]),
  make("button", { onclick: stretch }, "Stretch"),
  " ",
  make("button", { onclick: () => setContrast(scale().usual) }, "Reset"),
  make("hr", {}),
);

const scale = () => scales[bands.selectedIndex];
const singles = () => scales.filter(({ usual }) => usual.channel !== undefined);

/**
 * Where the choice of colours is kept. Infrared, whose low end is white, has one choice for water
 * vapour and one for the windows. Any other temperature has its own, since the tables suit clouds.
 */
function memory() {
  const { usual, isVapour, title } = scale();
  return usual.black > usual.white ? `colours ${isVapour}` : `colours of ${name} ${title}`;
}

function setContrast(next?: Contrast, typedIn?: unknown) {
  if (!next || !scales[0]) return;
  const { usual, units } = scale();
  contrast = { ...usual, ...next };
  adjusted = next !== usual;
  if (!scale().isRangeKnown) contrast.scales = singles();
  for (const { end, field, slider } of ends) {
    for (const input of [field, slider]) {
      if (input !== typedIn) input.value = `${+contrast[end].toPrecision(6)}`;
    }
  }
  drawLegend(contrast, units);
  show();
}

/** For a header that has one range for bands that measure different things. */
async function fitRanges() {
  const asked = scales;
  // Ranges that followed each frame would make a loop flicker.
  if (!asked[0] || asked[0].isRangeKnown || (playing && fitted)) return;
  stale = fitting;
  if (fitting) return;
  fitting = true;
  const [usual, ownBands] = [scale().usual, singles()];
  for (const each of usual.channel === undefined ? ownBands.slice(0, 3) : [scale()]) {
    const range = await ask("range", [0, 0, camera.width, camera.height], each.usual.channel);
    if (!range) continue;
    const { black, white } = range;
    const inverted = each.usual.black > each.usual.white;
    Object.assign(each.usual, inverted ? { black: white, white: black } : range);
  }
  fitting = false;
  if (stale) setTimeout(fitRanges);
  if (asked !== scales || !ownBands[0]) return;
  Object.assign(scales[0].usual, {
    black: ownBands[0].usual.black,
    white: ownBands[0].usual.white,
  });
  const now = JSON.stringify(scales.map((each) => each.usual));
  if (now !== fitted && !adjusted) setContrast(scale().usual);
  fitted = now;
}

async function stretch() {
  // A colour picture's contrast is in its first band's units.
  const unlike = singles().some(({ units }) => units !== scales[0].units);
  const range = await ask("range", visible(), contrast?.channel ?? (unlike ? 0 : undefined));
  const { black, white } = scale().usual;
  // Infrared has its low end white.
  setContrast(range && black > white ? { black: range.white, white: range.black } : range);
}

function chooseColours() {
  const zero = zeroOf(scale().units) ?? 0;
  const table = colours.hidden ? undefined : TABLES[colours.value];
  const stops = table?.map(([kelvins, ...colour]) => [kelvins - zero, ...colour]);
  if (!colours.hidden) remember(memory(), colours.value);
  controls.hidden = !!stops || !scale().limits.length; // An enhancement's scale is fixed.
  setContrast(
    stops ? { black: stops[0][0], white: stops[stops.length - 1][0], stops } : scale().usual,
  );
}

function chooseBand() {
  fitted = "";
  const { title, units, limits, usual } = scale();
  const suffix = units && `, ${units}`;
  caption.textContent = title + suffix;
  legend.hidden = usual.channel === undefined;
  caption.hidden = legend.hidden || !bands.hidden;
  card.hidden = !!(legend.hidden && bands.hidden);
  colours.hidden = zeroOf(units) === undefined;
  colours.value = recall(memory()) ?? "";
  for (const { end, words, slider } of ends) {
    words.textContent = (end === "black" ? "Black" : "White") + suffix;
    [slider.min, slider.max] = limits.map(String);
  }
  chooseColours();
  readPixel();
}

function spellValue(value: number, { units, usual }: Scale, exact: boolean): string {
  if (Number.isNaN(value)) return "missing";
  if (value === -Infinity) return "too cold to measure";
  if (units === "K") {
    const [kelvin, celsius] = [value, value - FREEZING].map((each) => each.toFixed(exact ? 2 : 1));
    return `${kelvin} K (${celsius.replace("-", "−")} °C)`;
  }
  // A guess is worth about a thousandth of the stretch.
  const worth = Math.ceil(Math.log10(Math.abs((1000 * value) / (usual.white - usual.black))));
  // Digits before the point are never rounded away: 1004 hPa is not 1000.
  const least = Math.max(1, Math.floor(Math.log10(Math.abs(value))) + 1);
  const digits = Number.isInteger(value)
    ? 16
    : exact
      ? 7
      : Math.min(Math.max(least, worth || 7), 7);
  return `${spellNumber(value, digits)} ${units}`.trim();
}

/** It lies behind the picture, and so shows where that has no data. */
function hatching(context: CanvasRenderingContext2D) {
  const tile = make("canvas", { width: 8, height: 8 });
  const pen = tile.getContext("2d") as CanvasRenderingContext2D;
  pen.fillStyle = "#1c1830";
  pen.fillRect(0, 0, 8, 8);
  pen.strokeStyle = "#4a4170";
  pen.stroke(new Path2D("M-1 9L9-1M-1 1L1-1M7 9L9 7"));
  return context.createPattern(tile, "repeat") as CanvasPattern;
}
let hatch: CanvasPattern | undefined;

card.style.cssText =
  "display:grid;grid:auto/minmax(0,210px) auto;align-self:start;align-items:center;max-width:100%;font-size:13px;pointer-events:auto";
for (const wide of [caption, bands]) wide.style.gridColumn = "1/-1";
colours.style.cssText = "margin-left:8px;padding:0 2px";
element("cards").append(card);
element("contrast").before(controls);

addExtra(
  {
    opened(next, picture) {
      name = next;
      [contrast, playing, fitted] = [undefined, false, ""];
      scales = picture?.scales ?? [];
      reveal("contrast", !scales[0]);
      card.hidden = controls.hidden = true;
      bands.hidden = !scales[1];
      bands.replaceChildren(
        ...scales.map(({ title, units, usual }) =>
          make("option", {}, units && usual.channel !== undefined ? `${title}, ${units}` : title),
        ),
      );
      if (scales[0]) chooseBand();
    },

    contrast: () => contrast,
    framed: fitRanges,
    played(_, isPlaying) {
      playing = isPlaying;
    },

    draw(context) {
      if (!contrast) return;
      context.save();
      context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
      context.globalCompositeOperation = "destination-over";
      context.fillStyle = hatch ??= hatching(context);
      context.fillRect(0, 0, context.canvas.width, context.canvas.height);
      context.restore();
    },

    describe(words, { values, exact }, x, y) {
      if (!contrast) return words;
      const { channel } = contrast;
      const shown = channel === undefined ? values : [values[channel]];
      if (shown.every(Number.isNaN)) return `x ${x}, y ${y}: missing`;
      const spelled = shown
        .map((value, at) => spellValue(value, singles()[channel ?? at] ?? scale(), exact))
        .join(", ");
      const surely = shown[0] === -Infinity ? "" : exact ? "exactly " : "about ";
      return `x ${x}, y ${y}: ${surely}${spelled}`;
    },

    async save(file) {
      const words = [caption, element("time")].map(({ textContent }) => textContent);
      return contrast?.stops ? withLegend(file, words.filter(Boolean).join(" · ")) : file;
    },
  },
  true,
);
