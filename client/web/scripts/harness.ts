/** Lets the tests and the benchmark drive the decoder in a page. It is not part of the viewer. */

import { Answer, type Terms } from "../src/codec/answer";
import { type Bytes, check, crc, Damaged, fromBase64, Reader } from "../src/codec/bytes";
import { Display } from "../src/codec/display";
import { CELL, Header } from "../src/codec/header";
import { Held, Tree } from "../src/codec/held";
import type { Claim } from "../src/codec/holdings";
import { RangeDecoder } from "../src/codec/range-decoder";
import { areaOf, divided, places, rectAt } from "../src/codec/rect";
import { visitIntervals } from "../src/codec/sample-walk";
import { type Emphasis, type Outline, PlaneSweep, sweepFrom } from "../src/codec/sweeps";
import { DONE, END } from "../src/protocol/messages";
import { applyMessage } from "../src/protocol/receiver";

/** As tests/conformance/README.md describes. */
type Recording = [header: string, answers: [Outline, Terms, [Outline, number][], string[]][]];

/** Gives up at the first bit that depends on bytes which are missing. */
class CutDecoder extends RangeDecoder {
  constructor(private readonly start: Bytes) {
    super(start);
  }

  override bit(chance: number): boolean {
    const bit = super.bit(chance);
    check(this.shifted + 4 <= this.start.length);
    return bit;
  }
}

class FileAnswer extends Answer {
  takeStart(ofSamples: boolean, start: Bytes): void {
    if (ofSamples) this.passOver(0);
    const coder = new CutDecoder(start);
    try {
      while (true) {
        const before = this.holdings;
        this.advance(+ofSamples, coder, () => true);
        if (this.holdings === before) break;
      }
    } catch (error) {
      if (!(error instanceof Damaged)) throw error;
    }
    this.held.holdings = this.holdings;
  }
}

function readFile(file: Bytes): Held {
  const reader = new Reader(file);
  check(String.fromCharCode(...reader.take(4)) === "DRP\x01");
  const held = new Held(new Header(reader));
  const next = () => reader.varint();
  const emphases = Array.from(
    { length: next() },
    (): Emphasis => [rectAt(next(), next(), next(), next()), next()],
  );
  const sweep = new PlaneSweep(held.header, held.header.bounds[0], 0, emphases);
  const answer = new FileAnswer(held, [], sweep, [next(), next()]);
  const expected = crc(file.subarray(0, reader.offset)) & 65535;
  const [low, high] = reader.take(2);
  check(low + 256 * high === expected);
  while (reader.offset < file.length) {
    const code = next();
    const [size, ofSamples] = [code >> 1, code % 2 === 1];
    if (!code) applyMessage(answer, Uint8Array.of(END, DONE));
    else if (reader.offset + size <= file.length) answer.takePacket(ofSamples, reader.take(size));
    else answer.takeStart(ofSamples, reader.take().subarray(0, size - (ofSamples ? 4 : 2)));
  }
  return held;
}

/** Also returns how many answers broke off with damage. */
function readRecording([encoded, answers]: Recording): [Held, number] {
  const header = new Header(new Reader(fromBase64(encoded)));
  const held = new Held(header);
  let damaged = 0;
  for (const [outline, terms, stated, messages] of answers) {
    const holdings = stated.map(([each, cursor]): Claim => [sweepFrom(header, each), cursor]);
    const answer = new Answer(held, holdings, sweepFrom(header, outline) as PlaneSweep, terms);
    try {
      for (const message of messages) applyMessage(answer, fromBase64(message));
    } catch (error) {
      if (!(error instanceof Damaged)) throw error;
      damaged++;
    }
  }
  return [held, damaged];
}

const crcOfAll = (arrays: Int32Array[]) =>
  arrays.reduce((state, array) => crc(new Uint8Array(array.buffer), state), 0) >>> 0;

/** The checksums of the coefficients, of the samples' intervals, and of the picture shown. */
function checksums(held: Held): number[] {
  const { header, holdings } = held;
  const [whole] = header.bounds;
  const tree = new Tree(held, holdings);
  const coefficients: Int32Array[] = [];
  const intervals: Int32Array[] = [];
  for (let channel = 0; channel < header.channels; channel++) {
    for (let level = 1; level < header.bounds.length; level++) {
      for (const [x, y] of places(divided(header.bounds[level], CELL))) {
        coefficients.push(Int32Array.from(tree.knownAt(channel, level, x, y)));
      }
    }
    const pairs = new Int32Array(2 * areaOf(whole));
    visitIntervals(held, holdings, channel, whole, (at, first, width) =>
      pairs.set([first, width], 2 * at),
    );
    intervals.push(pairs);
  }
  return [coefficients, intervals, new Display(held, Infinity).samplesOf(0, whole)].map(crcOfAll);
}

function run(job: string, stream: string | Recording): number[] {
  const input = typeof stream === "string" ? fromBase64(stream) : stream;
  const started = performance.now();
  const [held, damaged] = Array.isArray(input) ? readRecording(input) : [readFile(input), 0];
  return job === "time" ? [(performance.now() - started) / 1000] : [...checksums(held), damaged];
}

Reflect.set(globalThis, "decode", run);
