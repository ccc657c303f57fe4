/** The tools that make rules: the brush, a box, a range of values and a route. */

import { between, camera, type Point } from "../../page/camera";
import { make } from "../../page/dom";
import { paint } from "../../page/painter";
import { recall, remember } from "../../page/settings";
import type { Place } from "../maps/earth";
import { finish, report, type Tool, take } from "./active-tool";
import { mapOfStrokes } from "./brush";
import { attempt, fileButton, numberField, pushButton, row, styled, weightField } from "./controls";
import { MOST_POINTS, readGpx } from "./route";
import { add, firstBand, postpone, revise, ruleStore, theRule, without } from "./rule-store";
import { type Stroke, USUAL_WEIGHT } from "./rules";

export type Maps = typeof import("../maps/page");

/** The widths are in screen pixels. */
const BRUSHES = { Thin: 24, Medium: 60, Broad: 120 };
const USUAL_MILES = 60;
const WIDEST_MILES = 10_800;

const cancel = () => pushButton("Cancel", () => take());
const submit = (words: string) => styled(make("button", {}, words), "flex:1");

export function brush(): Tool {
  let weight = USUAL_WEIGHT;
  const isErasing = () => erase.ariaPressed === "true";
  const erase = pushButton("Erase", () => {
    erase.ariaPressed = `${!isErasing()}`;
  });
  const sizes = make(
    "select",
    { ariaLabel: "Brush size", onchange: () => paint() },
    ...Object.entries(BRUSHES).map(
      ([words, width], at) => new Option(words, `${width}`, false, at === 1),
    ),
  );
  const strokeOf = (path: Point[]): Stroke => [
    isErasing() ? 1 : weight,
    +sizes.value / camera.scale,
    path.map((point) => point.map((at) => +at.toFixed(1)) as Point),
  ];
  const tool: Tool = {
    hint: "Paint what should come first. Two fingers or the arrows move the picture; Enter dabs.",
    controls: [
      row(
        styled(sizes, "padding:0"),
        make("small", {}, "Weight"),
        weightField("Brush weight", weight, (typed) => {
          weight = typed;
        }),
        styled(erase, "flex:1;padding:0"),
        styled(pushButton("Done", finish), "flex:1;padding:0"),
      ),
    ],
    get width() {
      return +sizes.value;
    },
    dragged(path) {
      tool.stroke = path[0] && strokeOf(path);
      if (path[0]) postpone();
    },
    lifted(path) {
      const strokes = [...(theRule("brush")?.strokes ?? []), strokeOf(path)];
      const map = mapOfStrokes(strokes, ruleStore.size);
      if (map) add({ kind: "brush", strokes, map });
      else revise(without("brush"));
    },
  };
  erase.ariaPressed = "false";
  return tool;
}

export function box(kind: "area" | "pattern"): Tool {
  let corner: Point | undefined;
  const ruleOf = (from: Point, to: Point) => ({
    kind,
    weight: USUAL_WEIGHT,
    region: between(from, to),
  });
  const goal =
    kind === "area" ? "the part that should come first" : "a sample of what should come first";
  const tool: Tool = {
    hint: `Drag over ${goal}. Or tap two corners, or press Enter at each.`,
    controls: [cancel()],
    dragged(path) {
      if (path[1]) tool.draft = ruleOf(path[0], path[path.length - 1]);
      else tool.draft = corner && ruleOf(corner, corner);
    },
    lifted(path) {
      const [from, to] = [path[1] ? path[0] : corner, path[path.length - 1]];
      corner = from ? undefined : to;
      tool.draft = corner && ruleOf(corner, corner);
      if (!from) return;
      const rule = ruleOf(from, to);
      if (Math.min(...rule.region.slice(2)) < 2)
        throw Error("That box has no size on the picture. Try again.");
      add(rule);
      finish();
    },
  };
  return tool;
}

export function range(): Tool {
  const [units, limits] = firstBand();
  const fields = ["From", "To"].map((words) => numberField(words, "", 100));
  const extent = limits.map((limit) => +limit.toPrecision(4)).join(" to ");
  return {
    hint: `Values that should come first. Either end may be empty. The scale runs from ${`${extent} ${units}`.trim()}.`,
    controls: [row("From", fields[0], "to", fields[1], units), row(submit("Add"), cancel())],
    submitted() {
      const [low, high] = fields.map(({ value }) => (value ? +value : undefined));
      if (fields.some(({ validity }) => validity.badInput) || (low ?? high) === undefined) {
        throw Error("Type a number at one end or both.");
      }
      if ((low ?? -Infinity) > (high ?? Infinity))
        throw Error("That range runs backwards. Put the lower value first.");
      add({ kind: "range", weight: USUAL_WEIGHT, low, high });
      finish();
    },
  };
}

/** It starts from the last route, on whichever picture that was. */
export function route({ currentFinder, readPlace, spellPlace }: Maps): Tool {
  const old = theRule("route");
  const [lastPlaces, lastMiles, lastOthers = []] = old
    ? [old.places, old.miles, old.others]
    : (recall<[Place[], number, Place[][]?]>("route") ?? [[], USUAL_MILES]);
  const list = styled(
    make("textarea", {
      ariaLabel: "Waypoints",
      rows: 3,
      placeholder: "26 30N 80 10W\n24 20N 83 00W",
    }),
    "min-height:44px;font:inherit;resize:none;padding:2px 8px;border:var(--line);border-radius:6px;background:#1e2730",
  );
  const width = numberField("Width, nm", `${lastMiles}`, 64);

  function miles() {
    if (+width.value > 0 && +width.value <= WIDEST_MILES) return +width.value;
    throw Error(`Type the corridor's width, up to ${WIDEST_MILES} nm.`);
  }

  function typed() {
    const routes: Place[][] = [[]];
    list.value.split("\n").forEach((line, at) => {
      try {
        if (line.trim()) routes[routes.length - 1].push(readPlace(line));
        else routes.push([]);
      } catch (error) {
        throw Error(`Line ${at + 1}: ${(error as Error).message}`);
      }
    });
    const [places, ...others] = routes.filter((each) => each[0]);
    if (!places) throw Error("Give at least one waypoint.");
    if (routes.some((each) => each[MOST_POINTS]))
      throw Error(`Keep to ${MOST_POINTS} waypoints, or use a GPX file.`);
    return {
      kind: "route" as const,
      weight: old?.weight ?? USUAL_WEIGHT,
      miles: miles(),
      places,
      others,
    };
  }

  function preview() {
    try {
      tool.draft = typed();
    } catch {
      // A line that is half typed is no error yet.
      if (!list.value.trim()) tool.draft = undefined;
    }
    paint();
  }

  function write(routes: Place[][], before = "") {
    const lines = routes.map((places) => places.map(spellPlace).join("\n"));
    list.value = `${before}\n${lines.join("\n\n")}`.trim();
    list.scrollTop = list.scrollHeight;
    preview();
  }

  const gpx = fileButton("GPX file", (file) =>
    attempt(report, async () => write(await readGpx(file, miles()))),
  );
  const tool: Tool = {
    hint: "Tap the waypoints, or type one on each line. An empty line starts another route.",
    controls: [
      list,
      row("Width", width, "nm", styled(gpx, "flex:1")),
      row(
        submit("Use route"),
        pushButton("Clear", () => write([])),
        cancel(),
      ),
    ],
    tapped(point) {
      const finder = currentFinder();
      if (!finder) throw Error("Places cannot be told on this picture yet. Type them.");
      const place =
        point.every((at, axis) => at >= 0 && at <= ruleStore.size[axis]) && finder.locate(...point);
      if (!place) throw Error("That point is off the picture, or off Earth.");
      write([[place]], list.value.replace(/\n$/, ""));
    },
    submitted() {
      const rule = typed();
      add(rule);
      remember("route", [rule.places, rule.miles, rule.others]);
      finish();
    },
  };
  list.spellcheck = false;
  list.oninput = width.oninput = preview;
  write([lastPlaces, ...lastOthers]);
  return tool;
}
