/** Latitudes and longitudes in words, both ways. Errors are sentences for the user. */

import type { Place } from "./earth";
import type { Bounds } from "./finder";

interface Angle {
  degrees: number;
  /** A letter or a label says so. Without either, only the order tells. */
  isLatitude?: boolean;
  /** What gave its side of the equator or the meridian, if anything did. */
  side?: "letter" | "sign";
}

/** Each way of writing a thing, and the one that is read. The labels become φ and λ. */
const SPELLINGS: [RegExp, string][] = [
  [/^[([{](.*)[)\]}]$/, "$1"],
  [/\s+/g, " "],
  [/[\u2010-\u2015\u2212\ufe63\uff0d]/g, "-"],
  [/[º˚]|DEG(REES)?/g, "°"],
  [/[′’‘´`]/g, "'"],
  [/[″”“]|''/g, '"'],
  [/([°'"])(\.\d+)/g, "$2$1"], // Charts print 30'.5 for 30.5'.
  [/LAT(ITUDE)?\.? ?[:=]?/g, "φ"],
  [/(LONGITUDE|LONG?|LNG)\.? ?[:=]?/g, "λ"],
  [/(N)ORTH|(S)OUTH|(E)AST|(W)EST/g, "$1$2$3$4"],
];
/** The places at which a text may part into angles. Each puts a bar there. */
const CUTS: [RegExp, string][] = [
  [/[,;/]/g, "|"],
  [/[;/]|, /g, "|"],
  [/[NSEW]/g, "$&|"],
  [/[NSEW]/g, "|$&"],
  [/[φλ]/g, "|$&"],
  [/ /g, "|"],
];
const ANGLE = /^([φλ]?) ?(?:([NSEW]),? ?)?([-+]?)(\d[\d.,°'": -]*?) ?(?:,? ?([NSEW]))?$/;
const NUMBER = "(\\d+(?:[.,]\\d+)?)";
/** A mark must be the right one for its place, so that 24° 30' is never two angles. */
const SEXAGESIMAL = RegExp(
  `^${NUMBER}(?: ?°?|(?: ?° ?|[ :-])${NUMBER}(?: ?'?|(?: ?' ?|[ :-])${NUMBER} ?"?))$`,
);
/**
 * Degrees, minutes and seconds with nothing between them. Other counts of digits could be read in
 * two ways: 082300W is 82°30.0' or 8°23'00".
 */
const PACKED_LATITUDE = /^(\d\d)(\d\d)(\d\d)?([.,]\d+)?$/;
const PACKED_LONGITUDE = /^(\d{3}|[1-9]\d(?=\d\d\b))(\d\d)(\d\d)?([.,]\d+)?$/;

function partsOf(digits: string, letter: string): string[] {
  if (!/^\d{4}/.test(digits)) return digits.match(SEXAGESIMAL)?.slice(1).filter(Boolean) ?? [];
  const packed = letter && digits.match(/[NS]/.test(letter) ? PACKED_LATITUDE : PACKED_LONGITUDE);
  if (!packed) return [];
  const [, degrees, minutes, seconds, fraction = ""] = packed;
  return seconds ? [degrees, minutes, seconds + fraction] : [degrees, minutes + fraction];
}

/** Such as "-26.5", "26°30.5'N", "N 26 30 30", "26-30,5 N", "2630.5,N" or "φ 26.5". */
function readAngle(text: string): Angle | undefined {
  const [, label, before = "", sign, digits, after = ""] = text.match(ANGLE) ?? [];
  const letter = before + after;
  if (!digits || (letter + sign).length > 1) return;
  const parts = partsOf(digits, letter);
  const [degrees, minutes = 0, seconds = 0] = parts.map((part) => +part.replace(",", "."));
  const whole = parts.slice(0, -1).every((part) => /^\d+$/.test(part));
  if (!parts[0] || !whole || minutes >= 60 || seconds >= 60) return;
  if (label && letter && /[NS]/.test(letter) !== (label === "φ")) return;
  return {
    degrees: (/[-SW]/.test(sign + letter) ? -1 : 1) * (degrees + minutes / 60 + seconds / 3600),
    isLatitude: label || letter ? /[φNS]/.test(label + letter) : undefined,
    side: letter ? "letter" : sign ? "sign" : undefined,
  };
}

/** Every way of parting the text is tried, and those that make sense must agree. */
function readAngles(typed: string, count: number, example: string): Angle[] {
  const text = SPELLINGS.reduce(
    (sofar, [written, read]) => sofar.replace(written, read),
    typed.trim().toUpperCase(),
  );
  const bare = (field: string) => field.replace(/^[ ,;/]+|[ ,;/]+$/g, "");
  const readings = CUTS.map(([at, bar]) =>
    text.replace(at, bar).split("|").map(bare).filter(Boolean).map(readAngle),
  ).filter((angles): angles is Angle[] => angles.length === count && angles.every(Boolean));
  const [angles] = readings;
  if (!angles) throw Error(`That is not understood. Type it as ${example}.`);
  if (readings.some((other) => other.some(({ degrees }, at) => degrees !== angles[at].degrees))) {
    throw Error(`That can be read in two ways. Type it as ${example}.`);
  }
  const lacksSide = ({ side, degrees }: Angle) => !side && degrees % 180;
  if (angles.some(({ side }) => side === "letter") && angles.some(lacksSide)) {
    throw Error("A letter is missing. Give N or S with a latitude, and E or W with a longitude.");
  }
  return angles;
}

function checked({ degrees }: Angle, isLatitude: boolean): number {
  if (Math.abs(degrees) <= (isLatitude ? 90 : 360)) return degrees;
  throw Error(isLatitude ? "A latitude is at most 90°." : "A longitude is at most 360°.");
}

/** Latitude comes first, unless letters or labels say otherwise. */
export function readPlace(text: string): Place {
  const angles = readAngles(text, 2, "26 30.5N 80 10W, or 26.51, -80.17");
  if (angles[0].isLatitude === false || angles[1].isLatitude) angles.reverse();
  const [latitude, longitude] = angles;
  if (latitude.isLatitude === false || longitude.isLatitude) {
    throw Error("Give one latitude and one longitude.");
  }
  // Forecasts count east up to 360°, but nobody counts west that far.
  if (longitude.degrees < -180) throw Error("A longitude is at most 180° west.");
  return [checked(longitude, false), checked(latitude, true)];
}

export function readBounds(text: string): Bounds {
  const angles = readAngles(text, 4, "176E, 20S, 178W, 15S, or 176, -20, -178, -15");
  const [west, south, east, north] = angles.map((angle, at) => {
    if (angle.isLatitude === !(at % 2)) throw Error("The order is west, south, east, north.");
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
