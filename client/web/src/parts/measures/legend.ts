/** The legend: a bar of a look's colours over round values. */

import type { Contrast } from "../../api";
import { make } from "../../page/dom";
import { rampOf } from "./ramp";

const WIDTH = 210;
const HEIGHT = 30;
const BAR = 13;

export const spellNumber = (value: number, digits: number) =>
  `${+value.toPrecision(digits)}`.replace("-", "−");

export const legend = make("canvas", {
  role: "img",
  style: "width:100%" as never,
});

/** The low end is on the left, whichever its colour. */
export function drawLegend(contrast: Contrast, units: string) {
  const { black, white } = contrast;
  const [low, high] = [Math.min(black, white), Math.max(black, white)];
  const ratio = Math.max(2, devicePixelRatio);
  [legend.width, legend.height] = [WIDTH * ratio, HEIGHT * ratio];
  legend.ariaLabel = `Legend, from ${spellNumber(low, 4)} to ${spellNumber(high, 4)} ${units}`;
  const context = legend.getContext("2d") as CanvasRenderingContext2D;
  const colours = new Uint8ClampedArray(rampOf(contrast, legend.width).buffer);
  if (black > white) new Uint32Array(colours.buffer).reverse();
  for (let y = 0; y < BAR * ratio; y++)
    context.putImageData(new ImageData(colours, legend.width), 0, y);

  context.scale(ratio, ratio);
  context.font = "11px system-ui,sans-serif";
  context.fillStyle = "#e4eaf0";
  const longest = Math.max(...[low, high].map((end) => spellNumber(end, 3).length));
  const least = (high - low) / (longest > 4 ? 4 : 7);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * ([1, 2, 5].find((each) => each * decade >= least) ?? 10);
  for (let at = 0; at < 9; at++) {
    const value = (Math.ceil(low / step) + at) * step;
    if (!(value <= high)) break;
    const [x, words] = [((value - low) / (high - low)) * (WIDTH - 1), spellNumber(value, 12)];
    const { width } = context.measureText(words);
    context.fillRect(x, BAR, 1, 3);
    context.fillText(words, Math.max(0, Math.min(x - width / 2, WIDTH - width)), HEIGHT - 2);
  }
}

/** A picture with the legend and a caption beneath it. */
export async function withLegend(file: Blob, caption: string): Promise<Blob> {
  const bitmap = await createImageBitmap(file);
  const scale = Math.max(1, bitmap.width / 700);
  const width = Math.max(bitmap.width, WIDTH + 16);
  const canvas = make("canvas", {
    width,
    height: bitmap.height + Math.ceil(scale * (HEIGHT + 30)),
  });
  const context = canvas.getContext("2d") as CanvasRenderingContext2D;
  context.drawImage(bitmap, 0, 0);
  context.setTransform(scale, 0, 0, scale, 0, bitmap.height);
  context.fillStyle = "#151b22";
  context.fillRect(0, 0, width, canvas.height);
  context.drawImage(legend, 8, 26, WIDTH, HEIGHT);
  context.font = "13px system-ui,sans-serif";
  context.fillStyle = "#e4eaf0";
  context.fillText(caption, 8, 18, width / scale - 16);
  return new Promise((resolve) => canvas.toBlob((drawn) => resolve(drawn ?? file)));
}
