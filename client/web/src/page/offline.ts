/** Keeping the viewer on this device, so that it needs no link, and updating it. */

import { element, notify, onClick, write } from "./dom";
import { grant, isKept, isLocal, obtain, outdated, PARTS, priceOf } from "./downloads";
import { charge, costOf, fetchCounted, REQUEST_BYTES } from "./meter";
import { recall, remember } from "./settings";
import { persist } from "./storage";
import { size } from "./units";
import { started } from "./worker-port";

const STORE = "skydrip";
const PAGE_BYTES = 37_000;
const SERVICE_WORKER_BYTES = 150;

const fromCache = (url: string) =>
  fetch(url, { cache: "only-if-cached", mode: "same-origin" }).catch(() => undefined);

/** WebKit with no disk cache uses the link all the same. A tiny request finds that out. */
async function obeysCacheOnly() {
  if (!navigator.vendor.startsWith("Apple") || !(await fromCache("healthz"))?.ok) return true;
  charge(REQUEST_BYTES);
  return false;
}

/** Hands the page to a service worker, so that even a reload needs no link. */
async function keepPage(mayFetch?: boolean) {
  const { serviceWorker } = navigator;
  if (!serviceWorker || isLocal) return;
  try {
    const store = await caches.open(STORE);
    if (!(await store.match("."))) {
      // A browser with no HTTP cache would have to fetch the whole page again.
      const cached = (await obeysCacheOnly()) ? await fromCache(".") : undefined;
      const page = cached?.ok || !mayFetch ? cached : await fetchCounted(".");
      if (!page?.ok) return;
      await store.put(".", page);
    }
    if (await serviceWorker.getRegistration()) return;
    await serviceWorker.register("sw.js", { updateViaCache: "all" });
    charge(SERVICE_WORKER_BYTES + REQUEST_BYTES);
  } catch {} // The HTTP cache still serves most visits.
}

function showPrice() {
  const price = priceOf(...PARTS);
  write("keepCost", price ? costOf(price) : "kept");
}

async function keepAll() {
  persist();
  remember("offline", true);
  for (const name of PARTS) {
    if (priceOf(name)) grant(name);
    await obtain(name);
    showPrice();
  }
  await keepPage(true);
  notify(
    PARTS.every(isKept)
      ? "The whole viewer is kept. Every tool works with no link."
      : "Storage is full or blocked, so the viewer is kept only in this tab.",
  );
}

/** Fetch the page anew. The old one stays if the link fails. */
export async function update() {
  const page = await fetchCounted(".", { cache: "no-cache" }).catch(() => {});
  if (!page?.ok) return notify("The server cannot be reached.", "Try again", update);
  remember("update", REQUEST_BYTES + Number(page.headers.get("content-length")));
  await globalThis.caches?.delete(STORE);
  location.reload();
}

export function offerUpdate() {
  const cost = `about ${size(PAGE_BYTES)}, and its parts must be fetched anew`;
  notify(`The server has a newer viewer, of ${cost}.`, "Update", update);
}

outdated.tell = offerUpdate;
element("keep").hidden = isLocal;
onClick("keep", keepAll);
element("menu").addEventListener("click", showPrice);
started.then((worker) => {
  worker.onerror = (event) => {
    event.preventDefault();
    notify("The decoder failed, or did not all come.", "Reload", update);
  };
  keepPage();
  // The reload that ends an update must not hide what it cost.
  const updated = recall<number>("update");
  if (!updated) return;
  remember("update", 0);
  charge(updated, true);
  const price = priceOf(...PARTS);
  if (price && recall("offline")) {
    notify(`Keep this viewer for offline too? It costs ${costOf(price)}.`, "Keep", keepAll);
  }
});
