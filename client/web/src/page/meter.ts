/** The status bar: bytes, rate, time and money, and the budget that caps them. */

import type { LinkState, Status } from "../api";
import { element, input, onClick, reveal, write } from "./dom";
import { recall, remember } from "./settings";
import { duration, size, speed } from "./units";
import { tell } from "./worker-port";

// 50 kB is under three minutes of a satellite phone.
const DEFAULTS = { budget: "50", price: "", unit: "minute" };
const RESERVE = 1000; // Kept back, so that the cost of a box can still be asked.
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

export let status: Status = {
  state: "idle",
  ticket: 0,
  bytes: 0,
  airtime: 0,
  held: 0,
  plain: false,
};
let extra = 0; // Allowed beyond the budget, for this visit only.
let listBytes = 0;
let paused = false;
let quoting = false;

const budget = () => Math.max(0, 1e3 * +input("budget").value);
const instalment = () => budget() || 1e3 * +DEFAULTS.budget;
const allowance = () => budget() + extra;
const used = () => status.bytes + listBytes;

const money = (bytes: number, seconds: number) =>
  (+input("price").value * (input("unit").value === "MB" ? bytes / 1e6 : seconds / 60)).toFixed(2);

/** Bytes, and as far as they are known, the time and money that they take. */
export function costOf(bytes: number) {
  const seconds = bytes / (status.rate ?? 0);
  const price = +input("price").value ? ` · ${money(bytes, seconds)}` : "";
  return size(bytes) + (status.rate ? ` · ${duration(seconds)}${price}` : "");
}

export const overBudget = (bytes: number) => used() + bytes > allowance();

function allow(more = 0) {
  extra += more;
  const reserve = quoting || allowance() < 10 * RESERVE ? 0 : RESERVE;
  tell({ kind: "allow", bytes: Math.max(0, Math.round(allowance() - listBytes - reserve)) });
  showMeter();
}

/** Open the reserve while a box is on offer. Nothing else may be wanted meanwhile. */
export function setQuoting(now: boolean) {
  quoting = now;
  allow();
}

/** Count bytes that the page fetched itself. */
export function charge(bytes: number) {
  listBytes += bytes;
  allow();
}

export function showMeter(latest = status, isPaused = paused) {
  [status, paused] = [latest, isPaused];
  const { state, rate, bytesLeft, plain } = status;
  const [words, light] =
    paused || quoting ? [paused ? "Paused" : "Waiting for your choice", ""] : STATES[state];
  write("state", words + (plain && state === "streaming" ? " by plain HTTP" : ""));
  element("state").style.setProperty("--light", light);
  write("used", `${size(used())} of ${size(allowance())}`);
  write("rate", rate ? speed(rate) : "–");
  write("left", bytesLeft ? (rate ? duration(bytesLeft / rate) : size(bytesLeft)) : "–");
  write("cost", money(used(), status.airtime));
  reveal("money", +input("price").value);
  input("spent").value = `${Math.min(1, used() / (allowance() || 1))}`;
  reveal("spentOut", quoting ? overBudget(RESERVE / 4) : state === "out of bytes" && !paused);
  write("allow", `Allow ${size(instalment())} more`);
  write("pause", paused ? "Go on" : "Pause");
}

for (const [name, value] of Object.entries(DEFAULTS)) {
  input(name).value = recall(name) ?? value;
  input(name).onchange = () => {
    if (name === "budget") extra = 0;
    remember(name, input(name).value);
    allow();
  };
}
onClick("allow", () => allow(instalment() + Math.max(0, used() - allowance())));
allow();
