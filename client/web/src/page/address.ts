/** A view's address: `#NAME`, or `#NAME/X,Y,W,H`. It never leaves the browser. */

import type { Region } from "../api";

export const hashOf = (name: string, region?: Region) =>
  `#${encodeURIComponent(name)}${region ? `/${region}` : ""}`;

export function readHash(): { name: string; region?: Region } {
  const [name = "", numbers = ""] = location.hash.slice(1).split("/");
  const fits = /^\d{1,7},\d{1,7},[1-9]\d{0,6},[1-9]\d{0,6}$/.test(numbers);
  const region = fits ? (numbers.split(",").map(Number) as Region) : undefined;
  try {
    return { name: decodeURIComponent(name), region };
  } catch {
    return { name, region };
  }
}
