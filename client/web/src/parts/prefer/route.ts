/** A route along great circles: from a GPX file, and as a corridor on the picture. */

import type { Point } from "../../page/camera";
import { directionOf, type Place, placeOf } from "../maps/earth";
import type { Finder } from "../maps/finder";
import { MOST_RULES } from "./rules";

type Vector = number[];
/** A short piece of a corridor, with its width in pixels. */
export type Reach = [width: number, from: Point, to: Point];

export const MOST_POINTS = 64;
const EARTH_RADIUS = 3440; // In nautical miles.
const LARGEST_FILE = 1 << 25;
/** The first that a file has is taken. */
const POINT_TAGS = ["rtept", "trkpt", "wpt"];
/** The round ends of two corridors all but fill a gap of this share of their width. */
const TOUCHING = 1 / 2;
/** Of the corridor's width, by which leaving out points may move it. */
const STRAY = 1 / 16;
const DRAWN_PIECES = 150;

const dot = (a: Vector, b: Vector) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = ([a, b, c]: Vector, [x, y, z]: Vector) => [
  b * z - c * y,
  c * x - a * z,
  a * y - b * x,
];
const angle = (a: Vector, b: Vector) => Math.atan2(Math.hypot(...cross(a, b)), dot(a, b));

/** Returns a distance in radians. */
function fromLeg(place: Vector, start: Vector, end: Vector): number {
  const pole = cross(start, end);
  const abeam = dot(place, cross(pole, start)) > 0 && dot(place, cross(end, pole)) > 0;
  return abeam
    ? Math.abs(angle(place, pole) - Math.PI / 2)
    : Math.min(angle(place, start), angle(place, end));
}

/** Douglas and Peucker's method, the worst stray first. */
function thinned(places: Place[], miles: number): Place[] {
  const vectors = places.map(directionOf);
  const strays = vectors.map(() => 0);
  const kept = [...new Set([0, places.length - 1])];
  const measure = (first: number, last: number) => {
    for (let at = first + 1; at < last; at++)
      strays[at] = fromLeg(vectors[at], vectors[first], vectors[last]);
  };
  measure(0, places.length - 1);
  while (kept.length < MOST_POINTS) {
    const worst = strays.reduce((best, stray, at) => (stray > strays[best] ? at : best), 0);
    if (strays[worst] <= (STRAY * miles) / EARTH_RADIUS) break;
    const next = kept.findIndex((at) => at > worst);
    strays[worst] = 0;
    measure(kept[next - 1], worst);
    measure(worst, kept[next]);
    kept.splice(next, 0, worst);
  }
  return kept.map((at) => places[at]);
}

/**
 * Each route or segment of a track, thinned to what a corridor of that width needs. Errors are
 * sentences for the user.
 */
export async function readGpx(file: File, miles: number): Promise<Place[][]> {
  if (file.size > LARGEST_FILE) throw Error("That file is over 32 MiB. Export only the route.");
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { 255: "utf-16le", 254: "utf-16be" }[bytes[0]];
  const text = new TextDecoder(encoding).decode(bytes).trim();
  const tree = !text.includes("<!ENTITY") && new DOMParser().parseFromString(text, "text/xml");
  if (!tree || tree.querySelector("parsererror")) {
    throw Error("That is not a usable GPX file. Export it again.");
  }
  const found =
    POINT_TAGS.map((tag) => [...tree.querySelectorAll(tag)]).find((all) => all[0]) ?? [];
  const places = found.map(
    (point) => ["lon", "lat"].map((name) => +(point.getAttribute(name)?.trim() || NaN)) as Place,
  );
  if (
    places[0] &&
    places.every(([east, north]) => Math.abs(north) <= 90 && Math.abs(east) <= 360)
  ) {
    const lines: Place[][] = [];
    // A logger starts a segment whenever it loses its fix. Those that touch are one line.
    const isApart = (at: number) =>
      found[at].parentNode !== found[at - 1].parentNode &&
      angle(directionOf(places[at]), directionOf(places[at - 1])) * EARTH_RADIUS > TOUCHING * miles;
    places.forEach((place, at) => {
      if (!at || isApart(at)) lines.push([]);
      lines[lines.length - 1].push(place);
    });
    if (!lines[MOST_RULES]) return lines.map((line) => thinned(line, miles));
    throw Error(`That file has over ${MOST_RULES} separate routes or tracks. Export fewer.`);
  }
  throw Error("That file has no route, track or waypoints on Earth. Export it again.");
}

/** The part that is on the picture. */
export function corridorOf(finder: Finder, places: Place[], miles: number): Reach[] {
  const vectors = places.map(directionOf);
  const legs = vectors.map((end, at) => [vectors[at - 1] ?? end, end]);
  const step = legs.reduce((sum, [start, end]) => sum + angle(start, end), 1e-3) / DRAWN_PIECES;
  const corridor: Reach[] = [];
  let last: Point | undefined;
  for (const [start, end] of legs) {
    const count = Math.ceil(angle(start, end) / step) || 1;
    for (let at = 1; at <= count; at++) {
      const here = start.map((value, axis) => value + ((end[axis] - value) * at) / count);
      const point = finder.pointOf(placeOf(here));
      const beside = point && [
        finder.locate(point[0] + 1, point[1]),
        finder.locate(point[0], point[1] + 1),
      ];
      if (point && beside?.[0] && beside[1]) {
        const [across, down] = beside.map((place) => angle(here, directionOf(place as Place)));
        corridor.push([miles / EARTH_RADIUS / Math.sqrt(across * down), last ?? point, point]);
      }
      last = point;
    }
  }
  return corridor;
}
