/**
 * The networks. All read `inputs` and write `outputs`.
 *
 * A layer is stored in groups of 16 outputs: their starting sums in 32 bits, and then for each
 * pair of inputs the two weights of every output. That is the order in which SIMD wants them.
 */

import { fromBase64 } from "./bytes";
import { clamp } from "./numbers";
import { RangeDecoder } from "./range-decoder";
import { grainOf, layerRows, SHAPES } from "./weights";

/** The build puts in the module and the range-coded weights, in base64. */
declare const EMBEDDED_MODULE: string;
declare const EMBEDDED_WEIGHTS: string;

/**
 * Runs the groups that are described between two addresses. Each has five words: the addresses
 * of its weights, its inputs, their end and its outputs, and the least output.
 */
type Evaluate = (group: number, end: number) => void;

const GROUP = 16;
const LARGEST = 16383;
/** Where each layer's inputs lie, and then the last one's outputs. */
const VALUES = [0, 192, 256, 320];

const weightAt = (group: number, output: number, input: number) =>
  group / 2 + 2 * GROUP * (1 + (input >> 1)) + 2 * output + (input & 1);

const evaluatePlainly: Evaluate = (start, end) => {
  for (let group = start / 4; group < end / 4; group += 5) {
    const [weights, from, until, to, least] = words.subarray(group);
    for (let output = 0; output < GROUP; output++) {
      let sum = words[weights / 4 + output];
      for (let input = 0; from + 2 * input < until; input++) {
        sum += halves[weightAt(weights, output, input)] * halves[from / 2 + input];
      }
      halves[to / 2 + output] = clamp(sum >> 6, least, LARGEST);
    }
  }
};

function engine(): [Evaluate, ArrayBuffer] {
  try {
    const code = fromBase64(EMBEDDED_MODULE);
    const { evaluate, memory } = new WebAssembly.Instance(new WebAssembly.Module(code)).exports;
    return [evaluate as Evaluate, (memory as WebAssembly.Memory).buffer];
  } catch {
    return [evaluatePlainly, new ArrayBuffer(1 << 16)];
  }
}

const [evaluate, buffer] = engine();
const halves = new Int16Array(buffer);
const words = new Int32Array(buffer);
export const inputs = new Int16Array(buffer, 0, 80);
export const outputs = new Int16Array(buffer, VALUES[3], GROUP);

let free = 1024;
let described = 384;

/** Describe groups to `evaluate`, and return a function that runs them. */
export function runner(groups: number[]): () => void {
  const start = described;
  const end = start + 4 * groups.length;
  words.set(groups, start / 4);
  described = end;
  return () => evaluate(start, end);
}

/** Lay out the next embedded network, and return the descriptions of its groups. */
function load(packed: RangeDecoder, network: number): number[] {
  const sizes = SHAPES[network];
  const groups: number[] = [];
  for (let layer = 0, weights = 0; layer < 3; layer++) {
    const from = VALUES[layer];
    const rows = layerRows(sizes[layer], sizes[layer + 1], (chance) => packed.bit(chance));
    rows.forEach(([bias, ...row], output) => {
      const lane = output % GROUP;
      if (!lane) {
        weights = free;
        free += 2 * GROUP * (2 + row.length);
        const to = VALUES[layer + 1] + 2 * output;
        groups.push(weights, from, from + 2 * row.length, to, layer < 2 ? 0 : -LARGEST);
      }
      words[weights / 4 + lane] = 32 + 64 * bias;
      row.forEach((weight, input) => {
        halves[weightAt(weights, lane, input)] = weight * grainOf(network, layer);
      });
    });
  }
  return groups;
}

/** `networks` are the places in `SHAPES` of those whose `weights` these are. */
export function unpacked(weights: string, networks: number[]): number[][] {
  const packed = new RangeDecoder(fromBase64(weights));
  return networks.map((network) => load(packed, network));
}

export const [runCoefficient, runSignificance, runDisplay] = unpacked(
  EMBEDDED_WEIGHTS,
  [0, 1, 3],
).map(runner);
