/** Getting the parts' code. Each crosses the link once, within the budget, and is then kept. */

import { element, make, notify } from "./dom";
import { budgetWatchers, costOf, fetchCounted, REQUEST_BYTES, reserve, setStalled } from "./meter";
import { recall, remember } from "./settings";

/** The build fills these in: the end of each part's file name, and each part's gzipped bytes. */
const SUFFIX = "{suffix}";
declare const PART_BYTES: Record<string, number>;
const BYTES = PART_BYTES;

const RETRY_MS = 5000;
const QUIET_TRIES = 3;
/** The user never misses this part, so it waits for the budget without a word. */
const SILENT = "storage";

export const PARTS = Object.keys(BYTES);
/** Under `skydrip view` the viewer is on this machine already. */
export const isLocal = !!document.documentElement.dataset.server;
/** The parts without which the worker cannot go on. */
export const blocking = new Set<string>();
/** It is told if the server no longer has this viewer's parts. */
export const outdated = { tell() {} };

const obtained: Record<string, Promise<string>> = {};
/** The parts that the budget cannot pay for, and those for which the user has added to it. */
const waiting = new Map<string, (reserved: number) => void>();
// Nothing can be fetched without signing in, so that part never waits.
const granted = new Set(["login"]);

function keptCode(name: string) {
  const [suffix, code] = recall<string[]>(`part ${name}`) ?? [];
  return suffix === SUFFIX ? code : "";
}

/** Where storage is full or barred, a part that has come is in memory alone. */
const inMemory = new Set<string>();

export const isKept = (name: string) => isLocal || !!keptCode(name);

/** The bytes that it would take to get these parts. */
export const priceOf = (...names: string[]) =>
  names.reduce(
    (sum, name) => sum + (inMemory.has(name) || isKept(name) ? 0 : BYTES[name] + REQUEST_BYTES),
    0,
  );

const shownWaiting = () => [...waiting.keys()].filter((name) => name !== SILENT);
const words = make("p", {});
const card = make(
  "div",
  { id: "partWaits", className: "card", role: "alert", hidden: true },
  words,
  make("button", { onclick: () => shownWaiting().forEach(grant) }, "Fetch it"),
  " ",
  make("button", { onclick: () => (card.hidden = true) }, "Not now"),
);
element("loading").after(card);

/** Starts the parts that the budget can now pay for, and says what the others would cost. */
export function review() {
  for (const [name, start] of waiting) {
    const price = priceOf(name);
    if (reserve(price, granted.delete(name))) {
      waiting.delete(name);
      start(price);
    }
  }
  const names = shownWaiting();
  const cost = costOf(priceOf(...names));
  words.textContent = `Part of the viewer (${names.join(", ")}) is over the budget: ${cost}, once.`;
  card.hidden ||= !names[0];
  setStalled(names.some((name) => blocking.has(name)));
}

/** Says again what is waiting, even after "Not now". */
export function remind() {
  card.hidden = false;
  review();
}

/** Adds a part's price to the budget. */
export function grant(name: string) {
  granted.add(name);
  review();
}

function showLoading(name: string, isLoading: boolean) {
  if (name !== SILENT) element("loading").classList.toggle(`for-${name}`, isLoading);
}

/** Resolves to the server's answer, or to nothing if the link failed. */
async function attempt(name: string) {
  const reserved = await new Promise<number>((start) => {
    waiting.set(name, start);
    (name === SILENT ? review : remind)();
  });
  showLoading(name, true);
  try {
    // Another tab may have fetched it meanwhile.
    if (keptCode(name)) return new Response(keptCode(name));
    return await (isLocal ? fetch : fetchCounted)(name + SUFFIX);
  } catch {
    return undefined;
  } finally {
    showLoading(name, false);
    reserve(-reserved);
  }
}

async function download(name: string) {
  for (let tries = 1; ; tries++) {
    const response = await attempt(name);
    const code = response?.ok ? await response.text().catch(() => "") : "";
    // A captive portal answers with its own page, which must not be kept as code.
    if (code.startsWith("export")) {
      if (tries > QUIET_TRIES) notify();
      inMemory.add(name);
      if (!isLocal) remember(`part ${name}`, [SUFFIX, code]);
      return code;
    }
    if (response?.status === 404) {
      outdated.tell();
      await new Promise(() => {}); // Asking again would be airtime for nothing.
    }
    if (tries === QUIET_TRIES && name !== SILENT)
      notify("Part of the viewer does not load. Still trying.");
    showLoading(name, true);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    showLoading(name, false);
  }
}

/** Resolves to a part's code, however long it takes to come. */
export function obtain(name: string): Promise<string> {
  obtained[name] ??= keptCode(name) ? Promise.resolve(keptCode(name)) : download(name);
  return obtained[name];
}

budgetWatchers.push(review);
addEventListener("hashchange", remind);
