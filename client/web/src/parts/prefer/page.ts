/** The Prefer button: rules for what comes first. */

import { notify } from "../../page/dom";
import { use } from "../../page/parts";
import { addExtra } from "../../page/viewer";
import { listeners } from "../../page/worker-port";
import { hand, take } from "./active-tool";
import { drawRules, drawSight } from "./drawing";
import { located, panel, refreshPanel, showPanel } from "./panel";
import { applyNow, openRules, revise, ruleStore, rulesInForce, theRule } from "./rule-store";
import { isNamedIn } from "./rules";
import type { Maps } from "./tools";

/** A flag in the first byte of a meaning. */
const HAS_GRID = 8;
const SIGHT = 14;

export const show = () => showPanel(true);

const failure = listeners.failure;

// A rule that the server refuses is turned off, so that the picture goes on without it.
listeners.failure = (message) => {
  const { text, fatal } = message;
  const rule = rulesInForce().findLast((each) => isNamedIn(text, each));
  if (!fatal || !rule) return failure?.(message);
  [rule.off, rule.refusal] = [true, `${text[0].toUpperCase()}${text.slice(1)}.`];
  revise([...ruleStore.rules]);
  applyNow();
  if (panel.hidden) notify(`${rule.refusal} That rule is now off.`);
};

addEventListener("keydown", ({ key }) => key === "Escape" && take());

/** The map is fetched after the first frame in any case. */
async function findMap() {
  const { picture } = ruleStore;
  if (located.maps || !picture || !(picture.meaning[0] & HAS_GRID)) return;
  const maps = await use<Maps>("maps");
  if (picture !== ruleStore.picture || !maps.isLocated()) return;
  located.maps = maps;
  refreshPanel();
}

ruleStore.changed = refreshPanel;

addExtra({
  opened(name, picture) {
    located.maps = undefined;
    take();
    showPanel(false);
    openRules(name, picture);
    refreshPanel(true);
  },

  reported: ({ held }) => held && findMap(),

  // The tint would hide the weather, so it shows only while rules are being chosen.
  draw(context) {
    const { tool, byKeys } = hand;
    if (!tool && panel.hidden) return;
    const painted = theRule("brush");
    const strokes = [...(painted && (tool?.width || !painted.off) ? painted.strokes : [])];
    const rules = rulesInForce().filter(({ kind }) => kind !== "route" || !tool?.tapped);
    if (tool?.stroke) strokes.push(tool.stroke);
    if (tool?.draft) rules.push(tool.draft);
    drawRules(context, strokes, rules, located.maps?.currentFinder());
    if (tool && byKeys) drawSight(context, tool.width ?? SIGHT);
  },
});
applyNow();
