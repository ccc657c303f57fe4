/** Fetching the viewer's own files and keeping them, so that a later visit needs no link. */

import { element, notify } from "./dom";
import { fetchWhole } from "./network";

const STORE = "skydrip";
const RETRY_MS = 5000;
const QUIET_TRIES = 3;
/** The decoder takes under six minutes on the slowest radio link. */
const TIMEOUT_MS = 600_000;

/** Once the page and a file are in the browser's HTTP cache, this costs the link nothing. */
async function keep(file: string) {
  // Under `skydrip view` the page is on this machine already.
  if (!navigator.serviceWorker || document.documentElement.dataset.server) return;
  try {
    const store = await caches.open(STORE);
    for (const url of [file, "."]) {
      const signal = AbortSignal.timeout(TIMEOUT_MS);
      if (!(await store.match(url)))
        await store.add(new Request(url, { cache: "force-cache", signal }));
    }
    await navigator.serviceWorker.register("sw.js", { updateViaCache: "all" });
  } catch {} // The HTTP cache still serves most visits.
}

/** Resolves once a script is on this device. */
export async function obtain(file: string) {
  const sign = element("loading");
  sign.classList.add(file);
  for (let tries = 1; ; tries++) {
    try {
      const response = await fetch(file, { signal: AbortSignal.timeout(TIMEOUT_MS) });
      await response.text();
      if (response.ok) {
        if (tries > QUIET_TRIES) notify();
        break;
      }
      if (response.status === 404) {
        notify("The server has a newer viewer, of about 38 kB.", "Update", update);
        await new Promise(() => {}); // Asking again would be airtime for nothing.
      }
    } catch {}
    if (tries === QUIET_TRIES) notify("Part of the viewer does not load. Still trying.");
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
  sign.classList.remove(file);
  keep(file);
}

/** Fetch the page anew. The old one stays if the link fails. */
export async function update() {
  await fetchWhole(".", { cache: "no-cache" });
  await globalThis.caches?.delete(STORE);
  location.reload();
}
