/** How old the open picture is, and what the server last said of it. */

import type { Picture, Standing, Status } from "../api";
import { timeIn } from "../meaning/fields";
import { element, reveal, write } from "./dom";
import type { Listing } from "./listing";
import { recall, remember } from "./settings";
import { age, moment, span } from "./units";

/** Forecasts and charts are issued every six hours, so a product past that has a successor. */
export const OLD_MS = 6 * 3_600_000;
/** An idle link can die unnoticed, so the server's word holds only for this long. */
const TRUSTED_MS = 15 * 60_000;
const TICK_MS = 10_000;

/** The server's last word on a picture, which is kept between visits. Times are since 1970. */
interface Word extends Pick<Status, "standing" | "confirmed" | "uploaded"> {
  /** When the standing was heard. */
  heard?: number;
}

type Look = Standing | "old" | "unchecked";

const ACTIONS: Partial<Record<Look, string>> = {
  grown: "Get the newer one",
  replaced: "Get the new one",
  deleted: "Check again",
  unchecked: "Check now",
};

let name = "";
let picture: Picture | undefined;
let word: Word = {};
/** Whether the word came since the picture was opened, on a link that has not failed since. */
let isLive = false;
/** Whether a check would be of use: none is under way, and nothing forbids one. */
let canAsk = false;
let shownTime: number | undefined;
let newestTime: number | undefined;
let look: Look = "current";
let changed = () => {};

/** What the status bar must say in place of, or after, its usual words. */
export function caveat(usual: string, isDone: boolean): string | undefined {
  if (look === "deleted") return "Deleted";
  if (look === "current" || !isDone) return;
  if (look === "replaced") return "Replaced";
  return `${usual}, but ${look === "grown" ? "not the newest" : look}`;
}

function draw() {
  const now = Date.now();
  const { standing = "current", confirmed, uploaded } = word;
  const isTrusted = isLive && now - (confirmed ?? 0) < TRUSTED_MS;
  const isOld = now - (newestTime ?? uploaded ?? now) > OLD_MS;
  const before = look;
  if (!picture) look = "current";
  else if (standing !== "current") look = standing;
  else look = isOld ? "old" : isTrusted ? "current" : "unchecked";

  const origin = newestTime ?? uploaded;
  const verdicts: Partial<Record<Look, string>> = {
    grown: "The server has a newer frame.",
    replaced: `An older version, from ${origin ? moment(origin) : "an earlier visit"}.`,
    deleted: "It is gone from the server.",
  };
  const upload = uploaded ? `Uploaded ${moment(uploaded)}, ${age(uploaded)}` : "Age unknown";
  const since = now - (confirmed ?? 0);
  const last = `onfirmed ${since < 60_000 ? "just now" : `${span(since)} ago`}`;
  const past = confirmed ? `Last c${last}` : "Never confirmed";
  const check = isTrusted ? `C${last}` : `Unchecked. ${past}`;
  const action = canAsk && ACTIONS[look === "old" && !isTrusted ? "unchecked" : look];
  reveal("age", picture);
  element("age").dataset.look = look;
  write("verdict", verdicts[look] ?? "");
  write("elapsed", shownTime === undefined ? upload : age(shownTime));
  write("checked", standing === "current" ? check : past);
  write("recheck", action || "");
  reveal("recheck", action);
  if (look !== before) changed();
}

/** Shows the time of what is on screen. A loop that plays is as old as its `newest` frame. */
export function showTime(
  time?: number,
  words = time === undefined ? "" : moment(time),
  newest = time,
) {
  [shownTime, newestTime] = [time, newest];
  write("time", words);
  draw();
}

/** The last word on a held picture, or what a later list implies. */
function wordOn({ id }: Picture): Word {
  const kept = recall<Word>(`word ${name}`) ?? {};
  const listing = recall<Listing>("list");
  const entry = listing?.images.find((each) => each.name === name);
  const listed = entry && Date.parse(entry.time ?? "");
  const uploaded = kept.uploaded ?? (entry?.id === id ? listed : undefined);
  if (!listing || listing.fetched < (kept.heard ?? 0)) return { ...kept, uploaded };
  // The list names a series by a hash that no client holds, so its last upload tells instead.
  const hasGrown = (listed ?? 0) > (uploaded ?? kept.confirmed ?? Infinity);
  const ofSeries = hasGrown ? "grown" : "current";
  const ofStill = entry?.id === id ? "current" : "replaced";
  return { ...kept, uploaded, standing: entry ? (entry.frames ? ofSeries : ofStill) : "deleted" };
}

/** Another picture is on screen, or none. `isHeld` says that it came from this device. */
export function startAge(next: string, shown?: Picture, isHeld?: boolean) {
  [name, picture] = [next, shown];
  if (!shown || isHeld) [isLive, canAsk] = [false, false];
  if (!shown) word = {};
  else if (isHeld) word = wordOn(shown);
  showTime(shown && timeIn(shown.meaning));
}

export function reportAge(status: Status) {
  const { state, confirmed, uploaded } = status;
  // The link may have failed so soon after the server's word that no status came between them.
  const standing = status.standing ?? (confirmed ? "current" : undefined);
  isLive = !!status.standing && state !== "offline";
  canAsk = state === "done" || state === "idle" || state === "failed";
  if (standing && (standing !== word.standing || (confirmed && confirmed !== word.confirmed))) {
    const listed = recall<Listing>("list")?.images.find(({ id }) => id === picture?.id);
    word = {
      standing,
      heard: Date.now(),
      confirmed: confirmed ?? word.confirmed,
      // A server of version 1 gives the time of an upload only in its list.
      uploaded: confirmed ? (uploaded ?? (listed && Date.parse(listed.time ?? ""))) : word.uploaded,
    };
    remember(`word ${name}`, word);
  }
  draw();
}

/** Keeps an age counting. */
export function everyTick(redraw: () => void) {
  setInterval(redraw, TICK_MS);
  // A tab in the background, or on a sleeping device, gets no ticks.
  document.addEventListener("visibilitychange", redraw);
}

/** `onChange` is called when the caveat may have changed. */
export function watchAge(onChange: () => void) {
  changed = onChange;
  everyTick(draw);
}
