/** Decoding an answer: the packets that take some holdings through a plan. */

import { check, crc, crcOfNumber, varints } from "./bytes";
import { type DecodedPicture, Tree } from "./decoded";
import { exactLayer } from "./exact-layer";
import { cursorIn, type HeldRange, type Holdings, joined, rangeBytes } from "./holdings";
import { codePlanes } from "./plane-coder";
import { type CoderInput, RangeDecoder } from "./range-decoder";
import { type PlaneSweep, SampleSweep } from "./sweeps";

/** `finish` is 0, or the tolerance of the sample sweep plus 1. */
export type Terms = [stages: number, finish: number];

const COARSEST_TOLERANCE = 16;

export interface Part {
  steps: Generator<number>;
  goal: HeldRange;
}

/** After it has thrown, what is held is as it was, and the answer is of no more use. */
export class PlanCoder {
  /** The plane sweep, then any sample sweep. */
  protected parts: Part[];
  private chain: number;
  /** `advance` fills it before any step. */
  protected readonly input = {} as CoderInput;

  constructor(
    readonly held: DecodedPicture,
    public holdings: Holdings,
    readonly sweep: PlaneSweep,
    readonly terms: Terms,
  ) {
    const { header } = held;
    const [stages, finish] = terms;
    check(stages <= header.finalStage + sweep.lateness && finish <= COARSEST_TOLERANCE + 1);
    const tree = new Tree(held, holdings);
    this.input.short = header.finalStage + sweep.lateness - stages;
    const steps = codePlanes(tree, sweep, cursorIn(holdings, sweep), stages, this.input);
    this.parts = [{ steps, goal: [sweep, stages * sweep.stageLength] }];
    if (finish) {
      const samples = new SampleSweep(header, sweep.region, finish - 1);
      this.parts.push({
        steps: this.codeSamples(tree, samples, cursorIn(holdings, samples)),
        goal: [samples, samples.usualEnd],
      });
    }
    this.chain = crc([
      ...header.encoded,
      ...rangeBytes(header, [[sweep, 0]]),
      ...varints(...terms),
      ...rangeBytes(header, holdings),
    ]);
  }

  /** The coder of the sample sweep. There is none until its part has loaded. */
  get sampleCoder() {
    return this.held.header.extras.chart?.confirm ?? exactLayer.sampleCoder;
  }

  private *codeSamples(tree: Tree, sweep: SampleSweep, start: number): Generator<number> {
    const { sampleCoder } = this;
    check(sampleCoder);
    yield* sampleCoder(tree, sweep, start, this.input);
  }

  takePacket(ofSamples: boolean, packet: Uint8Array): void {
    this.atomically(() => {
      const payload = packet.subarray(0, ofSamples ? -4 : -2);
      const checked = () =>
        check(
          packet
            .subarray(payload.length)
            .every((byte, at) => byte === ((this.chain >> (8 * at)) & 255)),
        );
      check(payload.length > 1);
      this.chain = crc(payload, this.chain);
      if (ofSamples) this.passOver(0);
      else checked();
      const coder = new RangeDecoder(payload);
      this.advance(+ofSamples, coder, () => coder.shifted >= payload.length - 1);
      if (ofSamples) {
        this.chain = crcOfNumber(this.input.rowsCheck, 4, this.chain);
        checked();
      }
    });
  }

  /** The answer is said to be done. */
  conclude(): void {
    this.atomically(() => {
      this.passOver(0);
      if (this.terms[1]) this.passOver(1);
    });
  }

  /** Take steps of a part until there are `enough`, or no more. */
  protected advance(part: number, coder: RangeDecoder, enough: () => boolean): void {
    check(this.parts[part]);
    const { steps, goal } = this.parts[part];
    this.input.coder = coder;
    this.input.rowsCheck = 0;
    let reached: HeldRange;
    do {
      const { done, value } = steps.next();
      reached = done ? goal : [goal[0], value];
    } while (reached !== goal && !enough());
    this.holdings = joined(this.holdings, [reached]);
  }

  protected passOver(part: number): void {
    const dry = new RangeDecoder(new Uint8Array());
    dry.narrow = () => {
      check(false);
    };
    this.advance(part, dry, () => false);
  }

  private atomically(decode: () => void): void {
    const { held, holdings } = this;
    try {
      decode();
      const gained = this.holdings.filter((range) => !holdings.includes(range));
      held.holdings = joined(held.holdings, gained);
    } catch (error) {
      for (const undo of held.undo.reverse()) undo();
      this.parts = [];
      throw error;
    } finally {
      held.undo.length = 0;
    }
  }
}
