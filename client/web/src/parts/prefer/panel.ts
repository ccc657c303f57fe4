/** The Prefer button's panel: the rules, and the ways to add one. */

import { element, make } from "../../page/dom";
import { paint } from "../../page/painter";
import { addPanel } from "../../page/panels";
import { type Tool, take } from "./active-tool";
import { attempt, fileButton, pushButton, row, styled, warning, weightField } from "./controls";
import { readMask } from "./mask";
import { add, firstBand, revise, ruleStore, rulesInForce } from "./rule-store";
import { FREQUENCY_WEIGHT, type Rule, USUAL_WEIGHT, wordsFor } from "./rules";
import { box, brush, type Maps, range, route } from "./tools";

export const located: { maps?: Maps } = {};

const opener = element("prefer");
const remark = make("small", {});
const list = styled(make("div", {}), "display:grid;gap:4px");
const report = warning();

const toolButton = (words: string, tool: () => Tool) =>
  pushButton(words, () => {
    showPanel(false);
    take(tool());
  });

const ruleButton = (words: string, kind: "edge" | "low" | "high", weight: number) =>
  pushButton(words, () => attempt(report, () => add({ kind, weight })));

const routeButton = toolButton("Route", () => route(located.maps as Maps));
const adders = styled(
  make(
    "div",
    {},
    toolButton("Brush", brush),
    toolButton("Area", () => box("area")),
    routeButton,
    toolButton("Values", range),
    toolButton("Pattern", () => box("pattern")),
    ruleButton("Edges", "edge", USUAL_WEIGHT),
    ruleButton("Large scales", "low", FREQUENCY_WEIGHT),
    ruleButton("Fine scales", "high", FREQUENCY_WEIGHT),
    fileButton("Mask file", (file) =>
      attempt(report, async () => {
        const { picture, size } = ruleStore;
        const map = await readMask(file, size);
        if (picture === ruleStore.picture) add({ kind: "mask", file: file.name, map });
      }),
    ),
  ),
  "display:grid;grid:auto/repeat(3,1fr);gap:6px",
);
export const panel = styled(
  make(
    "aside",
    { className: "card viewing", ariaLabel: "Prefer", hidden: true },
    remark,
    adders,
    report,
    list,
  ),
  "display:grid;gap:8px;overflow-wrap:anywhere",
);

export const showPanel = addPanel(opener, panel, (shown) => {
  if (shown) take();
  report.textContent = "";
  paint();
});

function rowOf(rule: Rule) {
  const words = wordsFor(rule, firstBand()[0]);
  const tick = make("input", { type: "checkbox", checked: !rule.off });
  const label = styled(make("label", {}, tick, words), "flex:1;gap:6px;justify-content:start");
  const refusal = warning(rule.refusal);
  const remove = pushButton("✕", () => {
    opener.focus();
    revise(ruleStore.rules.filter((other) => other !== rule));
  });
  const weighing =
    "weight" in rule &&
    weightField(`Weight of ${words}`, rule.weight, (weight) => {
      rule.weight = weight;
      revise();
    });
  remove.ariaLabel = `Remove ${words}`;
  tick.onchange = () => {
    [rule.off, rule.refusal, refusal.textContent] = [!tick.checked, undefined, ""];
    revise();
  };
  return make("div", {}, row(label, weighing || "", remove), refusal);
}

let listed: Rule[] | undefined;

export function refreshPanel(afresh = false) {
  const { picture, rules } = ruleStore;
  const count = rulesInForce().length;
  remark.textContent = !picture
    ? "Rules can be set once the picture has begun."
    : picture.isChart
      ? "A chart comes in a fixed order. Use Box to get a part first."
      : rules[0]
        ? "A rule's weight is how many times finer its part comes."
        : "What should come first? Nothing is lost by a change.";
  adders.hidden = list.hidden = !picture || picture.isChart;
  routeButton.hidden = !located.maps;
  opener.replaceChildren(
    "Prefer",
    count ? styled(make("small", {}, `${count} on`), "color:inherit") : "",
  );
  opener.style.borderColor = count ? "#e5f" : "";
  // A row that is made anew would lose the focus.
  if (afresh || listed !== rules) list.replaceChildren(...rules.map(rowOf).reverse());
  listed = rules;
  paint();
}
