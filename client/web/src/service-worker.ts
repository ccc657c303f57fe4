/** Serves the page from what it has kept, even on a reload with no link. */

(self as unknown as ServiceWorkerGlobalScope).onfetch = (event) => {
  const { request } = event;
  if (request.mode !== "navigate") return;
  const kept = caches.match(request, { ignoreVary: true });
  event.respondWith(kept.then((response) => response ?? fetch(request)));
};
