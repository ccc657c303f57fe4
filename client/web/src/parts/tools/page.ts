/** The buttons under More that few visits need. They are named as their elements are. */

import { hashOf } from "../../page/address";
import { sidesShown, turning, visible } from "../../page/camera";
import { make, notify } from "../../page/dom";
import { extras } from "../../page/parts";
import { contrast, part, setContrast } from "../../page/viewer";
import { ask } from "../../page/worker-port";
import { turningOf } from "./turned";

export const stretch = async () => setContrast(await ask("range", visible()));

async function northUp(file: Blob): Promise<Blob> {
  if (turning().isIdentity) return file;
  const bitmap = await createImageBitmap(file);
  const canvas = new OffscreenCanvas(...sidesShown(bitmap.width, bitmap.height));
  const context = canvas.getContext("2d") as OffscreenCanvasRenderingContext2D;
  context.setTransform(turningOf(bitmap.width, bitmap.height));
  context.drawImage(bitmap, 0, 0);
  return canvas.convertToBlob();
}

export async function save(name: string) {
  const region = visible();
  let file = await ask("save", region, contrast());
  if (!file) return;
  file = await northUp(file);
  for (const extra of extras) file = (await extra.save?.(file, region)) ?? file;
  const href = URL.createObjectURL(file);
  make("a", { href, download: `${name}.png` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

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
