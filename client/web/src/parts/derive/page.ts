/** The Derivative button: fronts and edges, or a band of scales, over the picture. */

import type { Derived, Picture, Trimming } from "../../api";
import { camera, visible } from "../../page/camera";
import { element, make } from "../../page/dom";
import { addExtra, contrast } from "../../page/viewer";
import { ask } from "../../page/worker-port";
import { Layer } from "./layer";

const KINDS = ["Gradient", "Across", "Down", "Filtered"];
const [GRADIENT, FILTERED] = [0, 3];
const SIDES = [1, 2, 4, 8, 16, 32, 64];
/** The threshold is this share of the range, as in the dissertation's figure 20. */
const USUAL_THRESHOLD = 19 / 255;

let picture: Picture | undefined;

const spell = (value: number) => `${+value.toPrecision(3)}`.replace("-", "−");
const list = (...options: HTMLOptionElement[]) => make("select", {}, ...options);
const sides = () => SIDES.map((side) => new Option(`${side} px`, `${side}`));

const kind = list(...KINDS.map((words) => new Option(words)));
const finest = list(...sides());
const widest = list(...sides(), new Option("Any", "Infinity", true, true));
const threshold = make("input", { type: "number", min: "0", step: "any" });
const controls = make(
  "div",
  {},
  ...Object.entries({ Show: kind, Threshold: threshold, Finest: finest, Widest: widest }).map(
    ([words, control]) => make("label", {}, words, Object.assign(control, { ariaLabel: words })),
  ),
);

const scaleShown = () => picture?.scales?.find(({ usual }) => usual.channel === contrast().channel);
const withUnits = (value: number) => `${spell(value)} ${scaleShown()?.units ?? ""}`.trim();

function trimming(): Trimming {
  const [low = 0, high = 0] = scaleShown()?.limits ?? [picture?.low, picture?.high];
  const { black, white } = contrast(); // A chart has no range of its own.
  const usual = USUAL_THRESHOLD * Math.abs(high - low || white - black);
  threshold.placeholder = withUnits(usual);
  return [
    threshold.valueAsNumber >= 0 ? threshold.valueAsNumber : usual,
    +finest.value,
    +widest.value,
  ];
}

function explain() {
  const { made, card, isOn } = layer;
  const swatch = (colour: string, words: string) => [
    make("span", { style: `color:${colour}` as never }, " ■ "),
    words,
  ];
  controls.hidden = !isOn;
  card.replaceChildren(kind.value);
  if (layer.awaitsPause) {
    card.append(": pause the loop to see it");
  } else if (made && made.place[2] / made.bitmap.width > +widest.value) {
    card.append(": zoom in to see these scales");
  } else if (made?.fullScale) {
    if (kind.selectedIndex !== GRADIENT) card.append(...swatch("#4cf", withUnits(-made.fullScale)));
    card.append(...swatch("#f7b", withUnits(made.fullScale)));
    if (kind.selectedIndex !== FILTERED) card.append(" in 2 px");
  }
}

const layer = new Layer<Derived>(
  "derive",
  () => {
    const scene = { region: visible(), shrinkage: 1 / camera.scale, contrast: contrast() };
    return picture && ask("derive", scene, kind.selectedIndex, trimming());
  },
  explain,
  (made) => !made.fullScale,
);

controls.style.marginTop = "6px";
controls.oninput = ({ target }) => {
  if (+finest.value > +widest.value) {
    (target === finest ? widest : finest).value = (target as HTMLSelectElement).value;
  }
  layer.refresh();
};
(element("derive").parentNode as HTMLElement).lastElementChild?.before(controls);

addExtra({
  opened(_, next) {
    picture = next;
    threshold.value = ""; // It was in another picture's units.
  },

  describe(words, _, x, y) {
    if (!layer.made) return words;
    const { place, bitmap, figures } = layer.made;
    const side = place[2] / bitmap.width;
    const [column, row] = [x, y].map((at, axis) => Math.floor((at + 0.5 - place[axis]) / side));
    const figure = column >= 0 && column < bitmap.width && figures[row * bitmap.width + column];
    if (!Number.isFinite(figure)) return words;
    return `${words}\n${kind.value}: about ${withUnits(figure as number)}`;
  },
});
layer.start();
