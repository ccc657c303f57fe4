/** The model's weights from model.npz, range-coded as src/codec/weights.ts says. */

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { inflateRawSync } from "node:zlib";
import { build } from "esbuild";

const MODEL = new URL("../../../codec/coding/weights/model.npz", import.meta.url);
const NETWORKS = ["coefficient", "wake", "sample", "display", "guided"];

/** The members of a zip file, by name. */
function unzip(zip) {
  const members = new Map();
  const end = zip.lastIndexOf("PK\x05\x06");
  let entry = zip.readUInt32LE(end + 16);
  for (let left = zip.readUInt16LE(end + 10); left; left--) {
    const [name, extra, comment] = [28, 30, 32].map((field) => zip.readUInt16LE(entry + field));
    const local = zip.readUInt32LE(entry + 42);
    const start = local + 30 + zip.readUInt16LE(local + 26) + zip.readUInt16LE(local + 28);
    const data = zip.subarray(start, start + zip.readUInt32LE(entry + 20));
    const deflated = zip.readUInt16LE(entry + 10);
    members.set(
      zip.toString("latin1", entry + 46, entry + 46 + name),
      deflated ? inflateRawSync(data) : data,
    );
    entry += 46 + name + extra + comment;
  }
  return members;
}

/** The numbers of a NumPy file, in row order. */
function numbersOf(file) {
  const start = 10 + file.readUInt16LE(8);
  if (!file.toString("latin1", 0, start).includes("'<i2', 'fortran_order': False")) {
    throw Error("model.npz must hold little-endian int16 arrays in row order");
  }
  return Array.from({ length: (file.length - start) / 2 }, (_, at) =>
    file.readInt16LE(start + 2 * at),
  );
}

/** A TypeScript module, by its path from this folder. */
export async function imported(path) {
  const entryPoints = [fileURLToPath(new URL(path, import.meta.url))];
  const built = await build({ entryPoints, bundle: true, format: "esm", write: false });
  return import(`data:text/javascript,${encodeURIComponent(built.outputFiles[0].text)}`);
}

/** Of the networks with these names. */
export async function packedWeights(...networks) {
  const { grainOf, layerRows, SHAPES } = await imported("../src/codec/weights.ts");
  const { RangeEncoder } = await imported("../src/codec/range-encoder.ts");
  const members = unzip(readFileSync(MODEL));
  const encoder = new RangeEncoder();
  for (const network of networks) {
    const index = NETWORKS.indexOf(network);
    for (let layer = 0; layer < 3; layer++) {
      const [inputs, outputs] = SHAPES[index].slice(layer);
      const weights = numbersOf(members.get(`${network}_weights${layer}.npy`)).map(
        (weight) => weight / grainOf(index, layer),
      );
      const biases = numbersOf(members.get(`${network}_biases${layer}.npy`));
      const fits = biases.length === outputs && weights.length === inputs * outputs;
      if (!fits || !weights.every(Number.isInteger)) {
        throw Error(`the ${network} network of model.npz is not as weights.ts describes it`);
      }
      const numbers = biases.flatMap((bias) => [bias, ...weights.splice(0, inputs)]);
      let questions = 0; // Sixteen for each number.
      layerRows(inputs, outputs, (chance, split) =>
        encoder.put(chance, numbers[questions++ >> 4] >= split),
      );
    }
  }
  return encoder.finish();
}
