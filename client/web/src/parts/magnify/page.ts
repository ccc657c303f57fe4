/** The Magnify button: close up, detail is synthesised from the picture's self-similarity. */

import type { Placed } from "../../api";
import { camera, visible } from "../../page/camera";
import { addExtra, contrast } from "../../page/viewer";
import { ask } from "../../page/worker-port";
import { Layer } from "../derive/layer";

const MOST_DOUBLINGS = 4;

const doublings = () => Math.min(Math.floor(Math.log2(camera.scale)), MOST_DOUBLINGS);

function explain() {
  const { card, made } = layer;
  let words = made ? "Synthesised detail, not measured" : "Magnifying…";
  if (layer.awaitsPause) words = "Pause the loop to magnify it";
  else if (!made && doublings() < 1) words = "Magnify starts at 200%";
  if (card.textContent !== words) card.textContent = words;
  card.style.color = made ? "#fa4" : "";
}

const layer = new Layer<Placed>(
  "magnify",
  () => (doublings() > 0 ? ask("magnify", visible(), contrast(), doublings()) : undefined),
  explain,
  () => true,
);

addExtra({
  moved: explain,
  // The pixel may be exact, but what lies under the cursor is not that pixel.
  describe: (words) => (layer.made ? `${words.replace("exactly", "about")} (synthesised)` : words),
});
layer.start();
