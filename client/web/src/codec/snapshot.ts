/** The coefficients, samples and indices of a decoded picture, as bytes. */

import { type Bytes, type Reader, varints } from "./bytes";
import { addressOf, type DecodedPicture } from "./decoded";
import { NODE_SIZE } from "./header";
import { planeAt, rewound } from "./nodes";
import { abs, max, tabulate } from "./numbers";

/** The bits of a node below this plane are only estimates. */
const lowestPlane = ({ header }: DecodedPicture, passes: number) => max(0, planeAt(header, passes));

export function* writeSnapshot(picture: DecodedPicture): Generator<Bytes> {
  const numbers = (...values: number[]) => Uint8Array.from(varints(...values));
  for (const part of picture.parts) {
    yield numbers(part.peaks.size);
    for (const entry of part.peaks) yield numbers(...entry);
    yield numbers(part.nodes.size);
    for (const [key, { passes, known }] of part.nodes) {
      const plane = lowestPlane(part, passes);
      yield numbers(key, passes, ...known.map((value) => 2 * (abs(value) >> plane) + +(value < 0)));
    }
    for (const tiles of [part.tiles, part.indexTiles, part.keyTiles]) {
      yield numbers(tiles.size);
      for (const [key, { buffer }] of tiles) {
        yield numbers(key, buffer.byteLength);
        yield new Uint8Array(buffer as ArrayBuffer);
      }
    }
  }
}

/** Fills in a picture that holds nothing yet. The caller sets its holdings. */
export function readSnapshot(picture: DecodedPicture, reader: Reader): void {
  const next = () => reader.varint();
  function readMap<Value>(map: Map<number, Value>, readValue: (key: number) => Value) {
    for (let count = next(); count--; ) {
      const key = next();
      map.set(key, readValue(key));
    }
  }
  const nextBuffer = () => reader.take(next()).buffer;
  for (const part of picture.parts) {
    readMap(part.peaks, next);
    readMap(part.nodes, (key) => {
      const passes = next();
      const plane = lowestPlane(part, passes);
      const values = tabulate(NODE_SIZE, next).map((n) => ((n & 1 ? -1 : 1) * (n >> 1)) << plane);
      return rewound(part.header, addressOf(key), values, passes);
    });
    readMap(part.tiles, () => new Uint16Array(nextBuffer()));
    readMap(part.indexTiles, () => new Uint8Array(nextBuffer()));
    readMap(part.keyTiles, () => new BigUint64Array(nextBuffer()));
  }
}
