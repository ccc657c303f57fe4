/** Of the tabs that show one picture, only the one last used fetches, so that none pays twice. */

import { readHash } from "./address";
import { notify } from "./dom";
import { setYielded } from "./meter";
import { extras } from "./parts";
import { open } from "./viewer";

/** The other tab needs a moment to stop, and to store what it has. */
const HANDOVER_MS = 300;

const channel = new BroadcastChannel(`skydrip ${location.pathname}`);
let [shown, since, yielded] = ["", 0, false];

function announce() {
  [since, yielded] = [Date.now(), false];
  channel.postMessage([shown, since]);
}

/** Opening the picture again brings in what the other tab has stored. */
function takeOver() {
  if (!yielded) return;
  notify();
  announce();
  setTimeout(() => {
    if (yielded) return;
    const { name, region } = readHash();
    open("");
    open(name, region);
  }, HANDOVER_MS);
}

extras.push({
  opened(name) {
    if (name === shown) return;
    shown = name;
    announce();
    setYielded(false);
  },
});
channel.onmessage = ({ data: [name, time] }) => {
  if (!name || name !== shown || time < since) return;
  yielded = true;
  setYielded(true);
  notify("Another tab is fetching this picture.", "Fetch here", takeOver);
};
addEventListener("focus", takeOver);
