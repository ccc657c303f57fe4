/** The buttons under More that few visits need. They are named as their elements are. */

import { hashOf } from "../../page/address";
import { visible } from "../../page/camera";
import { notify } from "../../page/dom";
import { part, setContrast } from "../../page/viewer";
import { ask } from "../../page/worker-port";

export const stretch = async () => setContrast(await ask("range", visible()));

export async function share(name: string) {
  const { server = "" } = document.documentElement.dataset;
  const link = new URL(server + hashOf(name, part()), location.href).href;
  try {
    await navigator.clipboard.writeText(link);
    notify("The link to this view is copied.");
  } catch {
    prompt("The link to this view:", link); // Plain HTTP has no clipboard.
  }
}
