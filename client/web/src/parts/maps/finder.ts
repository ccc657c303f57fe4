/** From places on Earth to the picture, by searching, so that any locator will do. */

import type { Region } from "../../api";
import { between, camera, type Point } from "../../page/camera";
import { directionOf, type Locator, type Place } from "./earth";

/** East is beyond west, by at most 360 degrees. */
export type Bounds = [west: number, south: number, east: number, north: number];

const SAMPLES = 96;
const ALONG_AN_EDGE = 32;
const NUDGE = 0.01;

const dot = (a: number[], b: number[]) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const less = (a: number[], b: number[]) => a.map((value, axis) => value - b[axis]);

export class Finder {
  private readonly samples: [point: Point, place: Place, direction: number[]][] = [];

  constructor(
    readonly locate: Locator,
    private readonly size: Point,
  ) {
    for (let row = 0.5; row < SAMPLES; row++) {
      for (let column = 0.5; column < SAMPLES; column++) {
        const point: Point = [(column * size[0]) / SAMPLES, (row * size[1]) / SAMPLES];
        const place = locate(...point);
        if (place) this.samples.push([point, place, directionOf(place)]);
      }
    }
  }

  /** Gauss and Newton's method, from the nearest sample. Nothing if it is not in the picture. */
  pointOf(place: Place): Point | undefined {
    const { samples, size, locate } = this;
    const goal = directionOf(place);
    const missAt = (x: number, y: number) =>
      less(goal, directionOf(locate(x, y) ?? [Number.NaN, Number.NaN]));
    if (!samples.length) return;
    let [point] = samples.reduce((a, b) => (dot(a[2], goal) > dot(b[2], goal) ? a : b));
    for (let round = 0; round < 30; round++) {
      const [x, y] = point;
      const miss = missAt(x, y);
      // Toward the middle, away from a limb.
      const [right, down] = point.map((at, axis) => (2 * at < size[axis] ? NUDGE : -NUDGE));
      const [u, v] = [less(miss, missAt(x + right, y)), less(miss, missAt(x, y + down))];
      const area = dot(u, u) * dot(v, v) - dot(u, v) ** 2;
      const step = [
        (right * (dot(u, miss) * dot(v, v) - dot(v, miss) * dot(u, v))) / area,
        (down * (dot(v, miss) * dot(u, u) - dot(u, miss) * dot(u, v))) / area,
      ];
      if (dot(miss, miss) < 100 * (dot(u, u) + dot(v, v)) && Math.hypot(...step) < NUDGE) {
        return point;
      }
      for (let share = 1; ; share /= 2) {
        if (share < 1e-3) return;
        point = [x, y].map((at, axis) =>
          Math.max(0, Math.min(at + share * step[axis], size[axis])),
        ) as Point;
        const next = missAt(...point);
        if (dot(next, next) < dot(miss, miss)) break;
      }
    }
  }

  /** Returns one region, or two where the box lies across the edge of a world map, or none. */
  regionsOf([west, south, east, north]: Bounds): Region[] {
    const [width, height] = this.size;
    const outline: (Point | undefined)[] = [];
    for (let at = 0; at <= ALONG_AN_EDGE; at++) {
      const longitude = west + ((east - west) * at) / ALONG_AN_EDGE;
      const latitude = south + ((north - south) * at) / ALONG_AN_EDGE;
      for (const edge of [south, north]) outline.push(this.pointOf([longitude, edge]));
      for (const edge of [west, east]) outline.push(this.pointOf([edge, latitude]));
    }
    const points = outline.filter((point) => !!point);
    // Where the outline leaves the picture, the box reaches up to a sample's width beyond these.
    const reach = outline.includes(undefined) ? 1 / SAMPLES : 0;
    for (const [[x, y], [longitude, latitude]] of this.samples) {
      if ((longitude - west + 720) % 360 > east - west || latitude < south || latitude > north)
        continue;
      for (const side of [-reach, reach]) points.push([x + side * width, y + side * height]);
    }
    // Longitude runs down the columns of a transposed grid.
    const along = +!camera.orientation[0];
    const length = this.size[along];
    const steps = points.sort((a, b) => a[along] - b[along]).map((point) => point[along]);
    const gap = steps.findIndex((step, at) => at && step - steps[at - 1] > length / 16);
    const ends = [0, length].map((end) =>
      along ? this.locate(width / 2, end) : this.locate(end, height / 2),
    );
    const closes = ends[0] && ends[1] && dot(directionOf(ends[0]), directionOf(ends[1])) > 0.999;
    const torn = closes && gap > 0 && length - steps[steps.length - 1] + steps[0] < length / 16;
    const halves = torn ? [points.slice(gap), points.slice(0, gap)] : points[0] ? [points] : [];
    return halves.map((half, at) => {
      const [xs, ys] = [0, 1].map((axis) => half.map((point) => point[axis]));
      if (torn) (along ? ys : xs).push(at ? 0 : length);
      const corner = (most: typeof Math.min, slack: number): Point => [
        most(...xs) + slack,
        most(...ys) + slack,
      ];
      return between(corner(Math.min, 2 * NUDGE), corner(Math.max, -2 * NUDGE));
    });
  }
}
