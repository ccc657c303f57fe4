/** The status bar: bytes, rate, time and money, and the budget that caps them. */

import type { LinkState, Status } from "../api";
import { caveat } from "./age";
import { element, input, onClick, reveal, write } from "./dom";
import { fetchWhole } from "./network";
import { recall, remember } from "./settings";
import { duration, size, speed } from "./units";
import { tell } from "./worker-port";

// 50 kB is under three minutes of a satellite phone. The demo's frame names its own budget.
const DEFAULTS = {
  budget: frameElement?.getAttribute("data-budget") ?? "50",
  price: "",
  unit: "minute",
};
const RESERVE = 1000; // Kept back, so that the cost of a box can still be asked.
/** A browser's request and the head of the answer. It sends more headers to a secure address. */
export const REQUEST_BYTES = isSecureContext ? 650 : 450;
/** The share of its length that a text takes on the wire, for one that broke off. */
const COMPRESSED = 0.45;
const [BUSY, GOOD, WARNING] = ["#6cf", "#4da", "#fa4"];
const STATES: Record<LinkState, [words: string, light: string]> = {
  idle: ["Idle", ""],
  connecting: ["Connecting", BUSY],
  streaming: ["Receiving", BUSY],
  offline: ["Offline, retrying", WARNING],
  done: ["View is sharp", GOOD],
  "out of bytes": ["Budget used", WARNING],
  failed: ["Stopped", WARNING],
};

/** A part may have truer words for a state than the usual ones. */
export const stateWords: Partial<Record<LinkState, string>> = {};

export let status: Status = {
  state: "idle",
  ticket: 0,
  bytes: 0,
  airtime: 0,
  held: 0,
  plain: false,
};
let extra = 0; // Allowed beyond the budget, for this visit only.
/** What the page has fetched itself, and the bytes that it has set aside for what is on its way. */
let [pageBytes, pageSeconds, reserved] = [0, 0, 0];
/** The picture waits for a part that is over the budget, or another tab is fetching it. */
let [stalled, yielded] = [false, false];
let paused = false;
let quoting = false;

const budget = () => Math.max(0, 1e3 * +input("budget").value);
const instalment = () => budget() || 1e3 * +DEFAULTS.budget;
const allowance = () => budget() + extra;
const used = () => status.bytes + pageBytes;

const money = (bytes: number, seconds: number) =>
  (
    Math.max(0, +input("price").value) * (input("unit").value === "MB" ? bytes / 1e6 : seconds / 60)
  ).toFixed(2);

/** Bytes, and as far as they are known, the time and money that they take. */
export function costOf(bytes: number) {
  const seconds = bytes / (status.rate ?? 0);
  const price = +input("price").value ? ` · ${money(bytes, seconds)}` : "";
  return size(bytes) + (status.rate ? ` · ${duration(seconds)}${price}` : "");
}

export const overBudget = (bytes: number) =>
  used() + (status.atRisk ?? 0) + reserved + bytes > allowance();

/** Hanging up would waste what is on its way, so the page's own fetches lower the limit `gently`. */
function allow(more = 0, gently?: boolean) {
  extra += more;
  const forQuotes = quoting || instalment() < 10 * RESERVE ? 0 : RESERVE;
  const bytes = yielded ? 0 : allowance() - pageBytes - reserved - forQuotes;
  tell({ kind: "allow", bytes: Math.max(0, Math.round(bytes)), gently });
  showMeter();
}

/** Open the reserve while a box is on offer. Nothing else may be wanted meanwhile. */
export function setQuoting(now: boolean) {
  quoting = now;
  allow();
}

/** They are called when the user changes the budget, before the picture can spend it. */
export const budgetWatchers: (() => void)[] = [];

function changeBudget(more = 0) {
  extra += more;
  for (const watcher of budgetWatchers) watcher();
  allow();
}

/** Counts bytes that the page fetched itself. If they were `granted`, the budget grows by them. */
export function charge(bytes: number, granted?: boolean) {
  pageBytes += bytes;
  allow(granted ? bytes : 0, true);
}

/** Sets bytes aside, or with a minus gives them back. Returns whether the budget allows it. */
export function reserve(bytes: number, granted?: boolean) {
  if (granted) extra += bytes + Math.max(0, used() + reserved - allowance());
  else if (bytes > 0 && overBudget(bytes)) return false;
  reserved += bytes;
  allow(0, true);
  return true;
}

/** As `fetchWhole`, and it counts the bytes and the time, even of an answer that breaks off. */
export async function fetchCounted(url: string, options?: RequestInit) {
  const [since, { airtime }] = [Date.now(), status];
  let bytes = 0;
  try {
    const response = await fetchWhole(url, options, (length) => {
      bytes += length ? COMPRESSED * length : REQUEST_BYTES;
    });
    const length = response.headers.get("content-length");
    if (length) bytes = REQUEST_BYTES + +length;
    return response;
  } finally {
    // Time that the worker has counted too is paid for only once.
    if (bytes) pageSeconds += Math.max(0, (Date.now() - since) / 1e3 - status.airtime + airtime);
    charge(bytes);
  }
}

export function setStalled(now: boolean) {
  if (stalled === now) return;
  stalled = now;
  allow();
}

export function setYielded(now: boolean) {
  yielded = now;
  allow();
}

export function showMeter(latest = status, isPaused = paused) {
  [status, paused] = [latest, isPaused];
  const { rate, bytesLeft, plain } = status;
  const state = yielded
    ? "idle"
    : stalled && status.state !== "offline"
      ? "out of bytes"
      : status.state;
  const [words, light] =
    paused || quoting
      ? [paused ? "Paused" : "Waiting for your choice", ""]
      : [stateWords[state] ?? STATES[state][0], STATES[state][1]];
  const warning = caveat(words, light === GOOD);
  write("state", warning ?? words + (plain && state === "streaming" ? " by plain HTTP" : ""));
  element("state").style.setProperty("--light", warning ? WARNING : light);
  write("used", `${size(used())} of ${size(allowance())}`);
  write("rate", rate ? speed(rate) : "–");
  write("left", bytesLeft ? (rate ? duration(bytesLeft / rate) : size(bytesLeft)) : "–");
  write("cost", money(used(), status.airtime + pageSeconds));
  reveal("money", +input("price").value);
  input("spent").value = `${Math.min(1, used() / (allowance() || 1))}`;
  reveal(
    "spentOut",
    quoting ? overBudget(RESERVE / 4) : state === "out of bytes" && !paused && !stalled,
  );
  write("allow", `Allow ${size(instalment())} more`);
  write("pause", paused ? "Go on" : "Pause");
}

for (const [name, value] of Object.entries(DEFAULTS)) {
  input(name).value = recall(name) ?? value;
  input(name).onchange = () => {
    if (name === "budget") extra = 0;
    remember(name, input(name).value);
    changeBudget();
  };
}
onClick("allow", () => changeBudget(instalment() + Math.max(0, used() - allowance())));
allow();
