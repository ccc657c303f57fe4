/** The cap on what the browser's database holds, and asking the browser to keep it. */

import { input } from "./dom";
import { recall, remember } from "./settings";
import { tell } from "./worker-port";

const USUAL_MEGABYTES = 200;

const field = input("storage");

function setCap(text?: string) {
  const megabytes = Number(text) >= 1 ? Number(text) : USUAL_MEGABYTES;
  field.value = `${megabytes}`;
  tell({ kind: "cap", bytes: 1e6 * megabytes });
}

/** Without this, a browser that is short of room may drop all that is held. */
export const persist = () => navigator.storage?.persist?.().catch(() => {});

// The viewer announces a picture once it has opened one.
addEventListener("skydrip", persist, { once: true });
field.onchange = () => {
  setCap(field.value);
  remember("storage", field.value);
};
setCap(recall("storage"));
