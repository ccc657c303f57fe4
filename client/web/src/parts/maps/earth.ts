/** From a point of the picture to its place on Earth. */

import type { Grid, Satellite } from "../../meaning/grid";

/** Both are in degrees. */
export type Place = [longitude: number, latitude: number];
/** Points are in pixels from the picture's outer corner. Null is off Earth. */
export type Locator = (x: number, y: number) => Place | null;

const { atan2, cos, hypot, sin, sqrt, tan } = Math;
export const DEGREE = Math.PI / 180;

/** Into -180 to 180. */
export const wrapped = (longitude: number) => longitude - 360 * Math.round(longitude / 360);

export const directionOf = ([longitude, latitude]: Place) => [
  cos(latitude * DEGREE) * cos(longitude * DEGREE),
  cos(latitude * DEGREE) * sin(longitude * DEGREE),
  sin(latitude * DEGREE),
];

export const placeOf = ([x, y, z]: number[], east = 0): Place => [
  wrapped(east + atan2(y, x) / DEGREE),
  atan2(z, hypot(x, y)) / DEGREE,
];

/** Where the line of sight first meets the ellipsoid. Lengths are in equatorial radii. */
function seenFrom(satellite: Satellite, x: number, y: number): Place | null {
  const { sweepsOnX, longitude, height, equatorial, polar } = satellite;
  const [distance, squash] = [1 + height / equatorial, (equatorial / polar) ** 2];
  let [east, north] = [tan(x / height), tan(y / height)];
  if (sweepsOnX) east *= hypot(1, north);
  else north *= hypot(1, east);
  const slant = 1 + east ** 2 + squash * north ** 2;
  const reach = (distance - sqrt(distance ** 2 - slant * (distance ** 2 - 1))) / slant;
  const sees = reach > 0 && hypot(x, y) < height;
  return sees ? placeOf([distance - reach, reach * east, squash * reach * north], longitude) : null;
}

/** Returns a locator for a grid that needs no server. */
export function locatorOf({ system, transform: [a, b, c, d, e, f] }: Grid): Locator | undefined {
  if (!system || system === "unknown") return;
  return (column, row) => {
    const [x, y] = [a * column + b * row + c, d * column + e * row + f];
    if (system !== "degrees") return seenFrom(system, x, y);
    return Math.abs(y) < 90.001 ? [wrapped(x), y] : null;
  };
}

function chebyshev(share: number, degree: number): number[] {
  const terms = [1, 2 * share - 1];
  for (let at = 2; at <= degree; at++) terms[at] = 2 * terms[1] * terms[at - 1] - terms[at - 2];
  return terms;
}

/** Returns a locator from a server's fit, which docs/specification/coastlines.md specifies. */
export function fitted(width: number, height: number, fit: number[][]): Locator | undefined {
  const [[degree], weights, limb] = fit;
  if (!degree) return;
  const edges = [...limb];
  for (let at = 2; at < edges.length; at++) edges[at] += edges[at - 2];
  const bands = edges.length / 2 - 1;
  return (x, y) => {
    if (limb.length) {
      const band = Math.max(0, Math.min(Math.floor((y / height) * bands), bands - 1));
      const share = (y / height) * bands - band;
      const edge = (side: number) =>
        (edges[2 * band + side] * (1 - share) + edges[2 * band + 2 + side] * share) / 256;
      if (x / width < edge(0) || x / width > edge(1) || edge(0) === edge(1)) return null;
    }
    const [across, down] = [chebyshev(x / width, degree), chebyshev(y / height, degree)];
    const sums = [0, 0, 0];
    for (let row = 0, at = 0; row <= degree; row++) {
      for (let column = 0; column + row <= degree; column++) {
        for (let axis = 0; axis < 3; axis++)
          sums[axis] += weights[at++] * across[column] * down[row];
      }
    }
    return placeOf(sums);
  };
}

/** The great circle's length in nautical miles, and its true bearing at the start. */
export function course(from: Place, to: Place): [miles: number, bearing: number] {
  const [x, east, z] = directionOf([to[0] - from[0], to[1]]);
  const [level, , rise] = directionOf([0, from[1]]);
  const north = z * level - x * rise;
  const arc = atan2(hypot(east, north), x * level + z * rise);
  return [(60 * arc) / DEGREE, (atan2(east, north) / DEGREE + 360) % 360];
}
