/** The Quality button: a tint over what is coarse, and another over what is exact. */

import type { Knowledge } from "../../api";
import { toScreen, visible } from "../../page/camera";
import { element, make, onClick } from "../../page/dom";
import { isNight } from "../../page/night";
import { paint } from "../../page/painter";
import { addExtra } from "../../page/viewer";
import { ask } from "../../page/worker-port";

const COARSE_TINT = [255, 170, 68];

const swatch = (colour: string, sign = "■") =>
  make("span", { style: `color:${colour}` as never }, sign);
const exactSwatch = swatch("#4da");
const legend = make(
  "p",
  { className: "card", hidden: true },
  swatch("#fa4"),
  " coarse □ sharp at 100% ",
  exactSwatch,
  " exact",
);
const tint = make("canvas", {});
let knowledge: Knowledge | undefined;

async function framed() {
  knowledge = legend.hidden ? undefined : await ask("knowledge", visible());
  if (knowledge) {
    const { levels, columns } = knowledge;
    const pixels = new ImageData(columns, levels.length / columns);
    levels.forEach((level, at) => {
      pixels.data.set([...COARSE_TINT, (255 - level) * 0.7], 4 * at);
    });
    [tint.width, tint.height] = [pixels.width, pixels.height];
    tint.getContext("2d")?.putImageData(pixels, 0, 0);
  }
  paint();
}

/** In red light the two tints look alike, so what is exact is striped. */
function stripes(context: CanvasRenderingContext2D) {
  const tile = make("canvas", { width: 1, height: 8 });
  const pen = tile.getContext("2d") as CanvasRenderingContext2D;
  pen.fillRect(0, 0, 1, 2);
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, 1, 1);
  return context.createPattern(tile, "repeat") as CanvasPattern;
}

function toggle() {
  legend.hidden = !legend.hidden;
  element("overlay").ariaPressed = `${!legend.hidden}`;
  framed();
}

addExtra(
  {
    framed,
    opened() {
      knowledge = undefined;
    },
    draw(context) {
      if (!knowledge || legend.hidden) return;
      const exact = new Path2D();
      for (const part of knowledge.exact) exact.rect(...toScreen(part));
      context.imageSmoothingEnabled = false;
      context.drawImage(tint, ...toScreen(knowledge.place));
      exactSwatch.textContent = isNight() ? "▤" : "■";
      context.fillStyle = isNight() ? stripes(context) : "#4da6";
      context.fill(exact);
    },
  },
  true,
);
element("readouts").prepend(legend);
onClick("overlay", toggle);
toggle(); // It was a press of the button that brought this part.
