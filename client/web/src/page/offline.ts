/** Keeping the page itself, so that a later visit or a reload needs no link. */

declare const WORKER_FILE: string;

export const WORKER = WORKER_FILE;
const STORE = "skydrip";

/** Call once the worker has loaded, so that both files come from the browser's HTTP cache. */
export async function keepPage() {
  // Under `skydrip view` the page is on this machine already.
  if (!navigator.serviceWorker || document.documentElement.dataset.server) return;
  try {
    const store = await caches.open(STORE);
    if (await store.match(WORKER)) return;
    await store.addAll([".", WORKER].map((url) => new Request(url, { cache: "force-cache" })));
    await navigator.serviceWorker.register("sw.js", { updateViaCache: "all" });
  } catch {} // The HTTP cache still serves most visits.
}

/** Fetch the page anew. The old one stays if the link fails. */
export async function update() {
  await (await fetch(".", { cache: "no-cache" })).text();
  await globalThis.caches?.delete(STORE);
  location.reload();
}
