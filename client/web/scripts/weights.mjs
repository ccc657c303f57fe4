/** The model's weights as a string that src/codec/network.ts reads and gzip packs well. */

import { readFileSync } from "node:fs";
import { inflateRawSync } from "node:zlib";

const MODEL = new URL("../../../codec/weights/model.npz", import.meta.url);
const NETWORKS = ["coefficient", "wake", "sample", "display"];
/** Past the line breaks, which a string would have to escape. */
const FIRST_CHARACTER = 14;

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

/** For each output of each layer, its bias and then its weights. Most take one byte of UTF-8. */
export function weightsText() {
  const members = unzip(readFileSync(MODEL));
  const numbers = NETWORKS.flatMap((network) =>
    [0, 1, 2].flatMap((layer) => {
      const weights = numbersOf(members.get(`${network}_weights${layer}.npy`));
      const biases = numbersOf(members.get(`${network}_biases${layer}.npy`));
      const inputs = weights.length / biases.length;
      return biases.flatMap((bias, row) => [
        bias,
        ...weights.slice(row * inputs, (row + 1) * inputs),
      ]);
    }),
  );
  return String.fromCharCode(...numbers.map((n) => FIRST_CHARACTER + ((n << 1) ^ (n >> 31))));
}
