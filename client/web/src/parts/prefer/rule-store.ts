/** The open picture's rules. They are kept by its name, so they serve tomorrow's picture too. */

import type { Picture } from "../../api";
import type { Point } from "../../page/camera";
import { recall, remember } from "../../page/settings";
import { want, wishes } from "../../page/viewer";
import { isInPixels, MOST_RULES, type Rule, ruleBytes, separated } from "./rules";

/** Each change costs a request and a priority, so one in passing is not sent. */
const SETTLING_MS = 800;
/** The kinds of which there may be several. */
const SEVERAL = ["area", "pattern", "range"];

export const ruleStore = {
  picture: undefined as Picture | undefined,
  /** The size of the picture that the rules were made for. */
  size: [0, 0] as Point,
  rules: [] as Rule[],
  changed() {},
};

let key = "";
let settling = 0;

export const rulesInForce = () =>
  ruleStore.picture?.isChart ? [] : ruleStore.rules.filter(({ off }) => !off);

function setWishes() {
  const rules = rulesInForce();
  wishes.prefer = rules[0] && ruleBytes(rules, ruleStore.size);
}

export function applyNow() {
  clearTimeout(settling);
  setWishes();
  want();
}

/** Keep any change to the rules, and act on it soon. */
export function revise(rules = ruleStore.rules) {
  ruleStore.rules = rules;
  remember(key, rules[0] && [ruleStore.size, rules]);
  ruleStore.changed();
  postpone();
}

/** The user is still at work on them. */
export function postpone() {
  clearTimeout(settling);
  settling = setTimeout(applyNow, SETTLING_MS);
}

export const without = (...kinds: string[]) =>
  ruleStore.rules.filter(({ kind }) => !kinds.includes(kind));

export const theRule = <Kind extends Rule["kind"]>(kind: Kind) =>
  ruleStore.rules.find((rule) => rule.kind === kind) as Extract<Rule, { kind: Kind }> | undefined;

/** It takes the place of any that it would repeat or undo. May throw a sentence for the user. */
export function add(rule: Rule) {
  const { kind } = rule;
  const rivals = kind === "low" || kind === "high" ? ["low", "high"] : [kind];
  const others = SEVERAL.includes(kind) ? ruleStore.rules : without(...rivals);
  if (separated([...others, rule]).length > MOST_RULES)
    throw Error(`There are ${MOST_RULES} rules, counting each route. Remove one first.`);
  revise([...others, rule]);
}

export function openRules(name: string, picture?: Picture) {
  clearTimeout(settling);
  if (key !== `prefer ${name}`) {
    key = `prefer ${name}`;
    [ruleStore.size, ruleStore.rules] = recall<[Point, Rule[]]>(key) ?? [[0, 0], []];
  }
  ruleStore.picture = picture;
  if (picture && `${ruleStore.size}` !== `${picture.width},${picture.height}`) {
    ruleStore.size = [picture.width, picture.height];
    ruleStore.rules = ruleStore.rules.filter((rule) => !isInPixels(rule));
  }
  setWishes();
  ruleStore.changed();
}

/** The unit of `range`, which looks at the first band, and the values that it takes. */
export function firstBand(): [units: string, limits: number[]] {
  const { scales, low = 0, high = 0 } = ruleStore.picture ?? {};
  const scale = scales?.find(({ usual }) => usual.channel === 0) ?? scales?.[0];
  return [scale?.units ?? "", scale?.limits[1] === undefined ? [low, high] : scale.limits];
}
