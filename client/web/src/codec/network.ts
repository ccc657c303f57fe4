/**
 * The four networks. All read `inputs` and write `outputs`.
 *
 * A layer is stored in groups of 16 outputs: their starting sums in 32 bits, and then for each
 * pair of inputs the two weights of every output. That is the order in which SIMD wants them.
 */

import { fromBase64 } from "./bytes";
import { clamp } from "./numbers";
import { RangeDecoder } from "./range-decoder";
import { layerRows, SHAPES } from "./weights";

/** Put in by the build: the module and the range-coded weights, in base64. */
declare const EMBEDDED_MODULE: string;
declare const EMBEDDED_WEIGHTS: string;

/** Addresses are in bytes. */
type Layer = (weights: number, from: number, until: number, to: number, least: number) => void;

const GROUP = 16;
const LARGEST = 16383;
/** Where each layer's inputs lie, and then the last one's outputs. */
const VALUES = [0, 192, 256, 320];

const weightAt = (group: number, output: number, input: number) =>
  group / 2 + 2 * GROUP * (1 + (input >> 1)) + 2 * output + (input & 1);

const plainLayer: Layer = (weights, from, until, to, least) => {
  for (let output = 0; output < GROUP; output++) {
    let sum = words[weights / 4 + output];
    for (let input = 0; from + 2 * input < until; input++) {
      sum += halves[weightAt(weights, output, input)] * halves[from / 2 + input];
    }
    halves[to / 2 + output] = clamp(sum >> 6, least, LARGEST);
  }
};

function engine(): [Layer, ArrayBuffer] {
  try {
    const code = fromBase64(EMBEDDED_MODULE);
    const { layer, memory } = new WebAssembly.Instance(new WebAssembly.Module(code)).exports;
    return [layer as Layer, (memory as WebAssembly.Memory).buffer];
  } catch {
    return [plainLayer, new ArrayBuffer(1 << 16)];
  }
}

const [runLayer, buffer] = engine();
const halves = new Int16Array(buffer);
const words = new Int32Array(buffer);
export const inputs = new Int16Array(buffer, 0, 80);
export const outputs = new Int16Array(buffer, VALUES[3], GROUP);

const packed = new RangeDecoder(fromBase64(EMBEDDED_WEIGHTS));
let free = 512;

/** Lay out the next embedded network, and return a function that runs it. */
function load(sizes: number[]): () => void {
  const groups: Parameters<Layer>[] = [];
  for (let layer = 0, weights = 0; layer < 3; layer++) {
    const from = VALUES[layer];
    const rows = layerRows(sizes[layer], sizes[layer + 1], (chance) => packed.bit(chance));
    rows.forEach(([bias, ...row], output) => {
      const lane = output % GROUP;
      if (!lane) {
        weights = free;
        free += 2 * GROUP * (2 + row.length);
        const to = VALUES[layer + 1] + 2 * output;
        groups.push([weights, from, from + 2 * row.length, to, layer < 2 ? 0 : -LARGEST]);
      }
      words[weights / 4 + lane] = 32 + 64 * bias;
      row.forEach((weight, input) => {
        halves[weightAt(weights, lane, input)] = weight;
      });
    });
  }
  return () => {
    for (const group of groups) runLayer(group[0], group[1], group[2], group[3], group[4]);
  };
}

export const [runCoefficient, runWake, runSample, runDisplay] = SHAPES.map(load);
