/** Latitudes and longitudes in words, both ways. Errors are sentences for the user. */

import type { Place } from "./earth";
import type { Bounds } from "./finder";

/** The letter, if there was one, says whether it is a latitude. */
type Angle = [degrees: number, isLatitude?: boolean];

/** Such as "-26.5", "26°30.5'N", "N 26 30 30", "26-30,5 N" or "2630.5N". */
function readAngle(text: string): Angle | undefined {
  const [, before, minus, digits, after] =
    text.match(/^\s*([NSEW]?)\s*(-?)\+?(\d[^A-Z]*)([NSEW]?)\s*$/) ?? [];
  const letter = before + after;
  if (!digits || letter.length + minus.length > 1) return;
  const spelled = letter ? digits.replace(/^(\d\d\d?)(\d\d\b)/, "$1 $2") : digits;
  const parts = spelled.split(/[\s°º'′’"″”:-]+/).filter(Boolean);
  const [degrees, minutes = 0, seconds = 0] = parts.map((part) => +part.replace(",", "."));
  const whole = parts.slice(0, -1).every((part) => /^\d+$/.test(part));
  if (!whole || parts.length > 3 || !(minutes < 60 && seconds < 60 && degrees >= 0)) return;
  const sign = /[-SW]/.test(minus + letter) ? -1 : 1;
  return [
    sign * (degrees + minutes / 60 + seconds / 3600),
    letter ? /[NS]/.test(letter) : undefined,
  ];
}

function readAngles(typed: string, count: number, example: string): Angle[] {
  const text = typed.toUpperCase().replaceAll("−", "-").trim();
  const bare = (field: string) => field.replace(/^[\s,;/]+|[\s,;/]+$/g, "");
  for (const cut of [/[,;/]/, /(?<=[NSEW])/, /(?=[NSEW])/, /\s+/]) {
    const angles = text.split(cut).map(bare).filter(Boolean).map(readAngle);
    if (angles.length === count && angles.every(Boolean)) return angles as Angle[];
  }
  throw Error(`That is not understood. Type it as ${example}.`);
}

function checked([degrees]: Angle, isLatitude: boolean): number {
  if (Math.abs(degrees) <= (isLatitude ? 90 : 360)) return degrees;
  throw Error(isLatitude ? "A latitude is at most 90°." : "A longitude is at most 360°.");
}

/** Latitude comes first, unless the letters say otherwise. */
export function readPlace(text: string): Place {
  const angles = readAngles(text, 2, "26 30.5N 80 10W, or 26.51, -80.17");
  if (angles[0][1] === false || angles[1][1]) angles.reverse();
  const [latitude, longitude] = angles;
  if (latitude[1] === false || longitude[1]) throw Error("Give one latitude and one longitude.");
  return [checked(longitude, false), checked(latitude, true)];
}

export function readBounds(text: string): Bounds {
  const angles = readAngles(text, 4, "176E, 20S, 178W, 15S, or 176, -20, -178, -15");
  const [west, south, east, north] = angles.map((angle, at) => {
    if (angle[1] === !(at % 2)) throw Error("The order is west, south, east, north.");
    return checked(angle, !!(at % 2));
  });
  if (south >= north)
    throw Error("South must be below north. The order is west, south, east, north.");
  if (west === east) throw Error("West and east are the same. Give the box some width.");
  return [west, south, west + ((east - west + 720) % 360 || 360), north];
}

/** Spells an angle in degrees and minutes. Without `decimals`, minutes of zero are left out. */
export function spell(angle: number, letters: string, decimals = 0): string {
  const total = Math.round(Math.abs(angle) * 60 * 10 ** decimals) / 10 ** decimals;
  const minutes = (total % 60).toFixed(decimals).replace(/^\d\b/, "0$&");
  const letter = total % (180 * 60) || decimals ? letters[+(angle < 0)] : "";
  return `${Math.floor(total / 60)}°${minutes === "00" ? "" : `${minutes}′`}${letter}`;
}

export const spellPlace = ([longitude, latitude]: Place) =>
  `${spell(latitude, "NS", 1)} ${spell(longitude, "EW", 1)}`;
