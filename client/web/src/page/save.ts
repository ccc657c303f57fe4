/** Save PNG. It is no part, since what is held must be savable with no link. */

import { readHash } from "./address";
import { sidesShown, turning, visible } from "./camera";
import { make, onClick } from "./dom";
import { extras } from "./parts";
import { turningOf } from "./turned";
import { contrast } from "./viewer";
import { ask } from "./worker-port";

async function northUp(file: Blob): Promise<Blob> {
  if (turning().isIdentity) return file;
  const bitmap = await createImageBitmap(file);
  const canvas = new OffscreenCanvas(...sidesShown(bitmap.width, bitmap.height));
  const context = canvas.getContext("2d") as OffscreenCanvasRenderingContext2D;
  context.setTransform(turningOf(bitmap.width, bitmap.height));
  context.drawImage(bitmap, 0, 0);
  return canvas.convertToBlob();
}

async function save() {
  const { name } = readHash();
  const region = visible();
  let file = await ask("save", region, contrast());
  if (!file) return;
  file = await northUp(file);
  for (const extra of extras) file = (await extra.save?.(file, region)) ?? file;
  const href = URL.createObjectURL(file);
  make("a", { href, download: `${name}.png` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

onClick("save", save);
