/** A user's rules: as the page keeps them, as a request carries them, and in words. */

import type { Region } from "../../api";
import { varints } from "../../codec/bytes";
import type { Point } from "../../page/camera";
import type { Place } from "../maps/earth";
import type { BoostMap } from "./fitting";

/** A stroke is in the picture's pixels. A weight of 1 erases. */
export type Stroke = [weight: number, width: number, points: Point[]];

export type Terms =
  | { kind: "area" | "pattern"; weight: number; region: Region }
  | { kind: "range"; weight: number; low?: number; high?: number }
  | { kind: "edge" | "low" | "high"; weight: number }
  | { kind: "route"; weight: number; miles: number; places: Place[]; others?: Place[][] }
  | { kind: "brush"; strokes: Stroke[]; map: BoostMap }
  | { kind: "mask"; file: string; map: BoostMap };

export type Rule = Terms & {
  off?: boolean;
  /** The server's words, if it was what turned the rule off. */
  refusal?: string;
};

export const MOST_RULES = 32;
export const HEAVIEST = 255;
export const [USUAL_WEIGHT, FREQUENCY_WEIGHT] = [10, 4];
export const KILOMETRES_IN_A_MILE = 1.852;

const KINDS = {
  area: 0,
  route: 2,
  brush: 3,
  mask: 3,
  range: 4,
  edge: 5,
  low: 6,
  high: 7,
  pattern: 8,
};
/** A route's points are in hundredths. */
const DEGREE = 100;

/** Whether it names pixels, and so is of no use for a picture of another size. */
export const isInPixels = (rule: Rule) => "region" in rule || "map" in rule;

/** Returns the rules with one for each route, as a request carries them. */
export const separated = (rules: Rule[]): Rule[] =>
  rules.flatMap((rule): Rule[] =>
    rule.kind === "route" && rule.others?.[0]
      ? [rule.places, ...rule.others].map((places) => ({ ...rule, places, others: [] }))
      : [rule],
  );

function fieldsOf(rule: Rule, size: Point): [numbers: number[], data?: Iterable<number>] {
  if ("region" in rule) return [rule.region];
  if ("map" in rule) return [size, rule.map.bytes];
  if (rule.kind === "route") {
    const points = rule.places.flatMap(([east, north]) => [north, east]);
    const steps = points
      .map((degrees) => Math.round(DEGREE * degrees))
      .map((number, at, all) => number - (all[at - 2] ?? 0));
    return [[Math.ceil(rule.miles * KILOMETRES_IN_A_MILE), ...steps]];
  }
  if (rule.kind !== "range") return [[]];
  const ends = new DataView(new ArrayBuffer(16));
  ends.setFloat64(0, rule.low ?? -Infinity, true);
  ends.setFloat64(8, rule.high ?? Infinity, true);
  return [[], new Uint8Array(ends.buffer)];
}

export function ruleBytes(rules: Rule[], size: Point): number[] {
  const singles = separated(rules);
  const each = singles.flatMap((rule) => {
    const [numbers, [...data] = []] = fieldsOf(rule, size);
    const folded = numbers.map((number) => 2 * Math.abs(number) - +(number < 0));
    const weight = "weight" in rule ? rule.weight : 1;
    return [...varints(KINDS[rule.kind], weight, folded.length, ...folded, data.length), ...data];
  });
  return [singles.length, ...each];
}

export function wordsFor(rule: Rule, units: string): string {
  switch (rule.kind) {
    case "area":
    case "pattern":
      return `${rule.kind === "area" ? "Area" : "Pattern"} ${rule.region[2]} × ${rule.region[3]}`;
    case "range": {
      const { low, high } = rule;
      const ends =
        low === undefined
          ? `Up to ${high}`
          : `From ${low}${high === undefined ? "" : ` to ${high}`}`;
      return `${ends} ${units}`.trim();
    }
    case "route":
      return `${rule.others?.[0] ? `${rule.others.length + 1} routes` : "Route"}, ${rule.miles} nm wide`;
    case "mask":
      return `Mask ${rule.file}`;
    default:
      return { edge: "Edges", low: "Large scales", high: "Fine scales", brush: "Painted" }[
        rule.kind
      ];
  }
}

/** Whether a server's error is about this rule. It has only its words to say so. */
export function isNamedIn(error: string, rule: Rule): boolean {
  if (rule.kind === "range") {
    const ends = error.match(/the range (.*?)\.\.(.*?);/)?.slice(1);
    const isSpelled = (end: number | undefined, text: string) =>
      end === undefined ? !text : Math.abs(end - +text) <= 1e-5 * Math.abs(end);
    return !!ends && isSpelled(rule.low, ends[0]) && isSpelled(rule.high, ends[1]);
  }
  if (rule.kind === "route" && /map coordinates|projection/.test(error)) return true;
  return error.startsWith("map" in rule ? "the mask" : `the preferred ${rule.kind}`);
}
