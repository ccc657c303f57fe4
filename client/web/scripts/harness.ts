/** Lets the tests and the benchmark drive the decoder in a page. It is not part of the viewer. */

import { type Bytes, check, crc, Damaged, fromBase64, Reader } from "../src/codec/bytes";
import type { DecodedPicture } from "../src/codec/decoded";
import { formatOf } from "../src/codec/formats";
import type { Stated } from "../src/codec/holdings";
import * as loops from "../src/codec/loops/decoder";
import { Gop } from "../src/codec/loops/gop";
import { GopCoder } from "../src/codec/loops/gop-coder";
import type { Scope } from "../src/codec/loops/prediction";
import { PlanCoder, type Terms } from "../src/codec/plan-coder";
import { RangeDecoder } from "../src/codec/range-decoder";
import { rectAt } from "../src/codec/rect";
import { type Emphasis, type Outline, outlineOf, PlaneSweep } from "../src/codec/sweeps";
import { checksums } from "./sums";
import "../src/parts/exact/worker";
import * as floats from "../src/parts/floats/worker";
import * as indices from "../src/parts/indices/worker";
import * as measures from "../src/parts/measures/worker";
import "../src/parts/prefer/worker";
import * as pyramids from "../src/parts/pyramids/worker";
import { DONE, END } from "../src/protocol/messages";
import { applyMessage } from "../src/protocol/receiver";

/** As tests/conformance/README.md describes. */
type Recording = [
  header: string,
  answers: [Outline, Terms, Stated, string[]][],
  chain?: [Recording, Scope, Stated],
];

/** Gives up at the first bit that depends on bytes which are missing. */
class CutDecoder extends RangeDecoder {
  constructor(private readonly start: Bytes) {
    super(start);
  }

  override narrow(start: number, span: number): void {
    super.narrow(start, span);
    check(this.shifted + 4 <= this.start.length);
  }
}

class FileAnswer extends PlanCoder {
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

const PARTS = new Map([
  ["floats", floats],
  ["indices", indices],
  ["loops", loops],
  ["measures", measures],
  ["pyramids", pyramids],
] as [string, unknown][]);

const WITH_PRIORITY = 32;

const load = async <Exports>(name: string) => PARTS.get(name) as Exports;

async function readFile(file: Bytes): Promise<DecodedPicture> {
  const reader = new Reader(file);
  check(String.fromCharCode(...reader.take(3)) === "DRP");
  const { held } = await formatOf(reader.varint()).open(reader, load, false);
  const next = () => reader.varint();
  const count = next();
  const emphases = Array.from(
    { length: count % WITH_PRIORITY },
    (): Emphasis => [rectAt(next(), next(), next(), next()), next()],
  );
  const priority = count < WITH_PRIORITY ? undefined : [...reader.take(next())];
  const sweep = new PlaneSweep(held.header, held.header.bounds[0], 0, emphases, priority);
  const terms: Terms = [next(), next()];
  const answer =
    held instanceof Gop
      ? new GopCoder(held, [], outlineOf(sweep), terms)
      : new FileAnswer(held, [], sweep, terms);
  const expected = crc(file.subarray(0, reader.offset)) & 65535;
  const [low, high] = reader.take(2);
  check(low + 256 * high === expected);
  while (reader.offset < file.length) {
    const code = next();
    const [size, ofSamples] = [code >> 1, code % 2 === 1];
    if (!code) applyMessage(answer, Uint8Array.of(END, DONE));
    else if (reader.offset + size <= file.length) answer.takePacket(ofSamples, reader.take(size));
    else
      (answer as FileAnswer).takeStart(
        ofSamples,
        reader.take().subarray(0, size - (ofSamples ? 4 : 2)),
      );
  }
  return held;
}

/** Also returns how many answers broke off with damage. */
async function readRecording(
  recording: Recording,
  inSeries = false,
): Promise<[DecodedPicture, number]> {
  const [encoded, answers, chain] = recording;
  const decoder = await formatOf(1).open(new Reader(fromBase64(encoded)), load, inSeries);
  const { held } = decoder;
  if (chain) {
    const [before] = await readRecording(chain[0], true);
    (held as Gop).predictFrom(before as Gop, chain[1], chain[2]);
  }
  let damaged = 0;
  for (const [outline, terms, stated, messages] of answers) {
    const answer = decoder.startAnswer(decoder.rangesOf(stated), outline, terms);
    try {
      for (const message of messages) applyMessage(answer, fromBase64(message));
    } catch (error) {
      if (!(error instanceof Damaged)) throw error;
      damaged++;
    }
  }
  return [held, damaged];
}

async function run(job: string, stream: string | Recording) {
  const input = typeof stream === "string" ? fromBase64(stream) : stream;
  const started = performance.now();
  const [held, damaged] = Array.isArray(input)
    ? await readRecording(input)
    : [await readFile(input), 0];
  return job === "time" ? [(performance.now() - started) / 1000] : [checksums(held), damaged];
}

Reflect.set(globalThis, "decode", run);
