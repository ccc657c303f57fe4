/** What is held of a group of frames. A still in a series is a group of one. */

import { type Bytes, check, type Reader, varints } from "../bytes";
import { DecodedPicture, Tree } from "../decoded";
import { Display } from "../display";
import { HAS_GOP, HAS_PREDICTION, type Header } from "../header";
import { type HeldRange, type Holdings, lacks, type Stated } from "../holdings";
import { tabulate } from "../numbers";
import { contains, type Rect } from "../rect";
import type { Outline, Sweep } from "../sweeps";
import { GopLayout } from "./gop-layout";
import { GopPlanes, GopSamples, type GopSweep } from "./gop-order";
import { Predictor, type Scope } from "./prediction";
import { rebuildFrame, type TemporalSubbands } from "./temporal-synthesis";
import { cropped, nearestPart, type Patch } from "./windows";

const LONGEST_GOP_FIELD = 1 << 16;
const MOST_SAMPLES = 1 << 25;
/** A frame's own temporal subband may be worth this many passes less than the frame. */
const LONGEST_TRAIL = 4;

const withFrames = (flags: number, { frames }: Sweep) =>
  frames ? [2 * flags + 1, frames] : [2 * flags];

/** To the coders it is a still with a subband's planes. To a `Display` it is that frame. */
export class GopPart extends DecodedPicture {
  constructor(
    private readonly gop: Gop,
    private readonly number: number,
  ) {
    super(gop.still);
    this.undo = gop.undo;
  }

  override get showable(): boolean {
    const { gop, header } = this;
    const subbands = gop.layout.gains([this.number]).map(([subband]) => gop.partAt(subband));
    return (
      !(header.floorStage || header.extras.pyramid) ||
      subbands.some((subband) => subband.holdings[0])
    );
  }

  rebuild(level: number, area: Rect): Int32Array[] {
    const { gop, number } = this;
    const [ownLevel, ready, patches] = gop.rebuilt ?? [];
    const inside = nearestPart(area, gop.still.bounds[level]);
    return ready && patches?.[number] && ownLevel === level && contains(ready, inside)
      ? cropped(patches[number], area)
      : rebuildFrame(gop, gop.expected(0), number, level, area);
  }
}

export class Gop extends DecodedPicture {
  /** The header of each part. */
  readonly still: Header;
  readonly layout: GopLayout;
  /** How it follows from the group before, if it does. Then it needs `predictFrom`. */
  readonly prediction: Bytes;
  predictor?: Predictor;
  /** The rest of its header, which is the same however the group is predicted. */
  readonly fingerprint: string;
  /** Frames that have been rebuilt together, which is quicker than one by one. */
  rebuilt?: [level: number, area: Rect, patches: Patch[]];
  declare parts: GopPart[];
  private sharedOut?: Holdings;

  /** `reader` has just given `still`, and goes on with what makes it a group. */
  constructor(still: Header, reader: Reader) {
    super(Object.create(still));
    const { header } = this;
    const start = reader.offset - still.encoded.length;
    const [gopBytes, prediction] = [HAS_GOP, HAS_PREDICTION].map((flag) =>
      reader.take(still.layout & flag && reader.varint(LONGEST_GOP_FIELD)),
    );
    const layout = new GopLayout(still, gopBytes);
    const samples = layout.count * still.channels * still.width * still.height;
    check(layout.count < 2 || samples <= MOST_SAMPLES);
    [this.still, this.layout, this.prediction] = [still, layout, prediction];
    const fields = still.encoded.slice(varints(still.layout).length);
    this.fingerprint = `${[still.layout & ~HAS_PREDICTION, fields, gopBytes]}`;
    header.encoded = reader.data.slice(start, reader.offset);
    header.finalStage += layout.temporalGain + (layout.steps[0] ? LONGEST_TRAIL : 0);
    if (layout.count > 1) header.extras.withFrames = withFrames;
    this.parts = tabulate(layout.count, (number) => new GopPart(this, number));
    for (const part of layout.sharesMask ? this.parts.slice(1) : []) part.maskOwner = this.parts[0];
  }

  sweepOf([region, coarseness, emphases, frames = 0, priority]: Outline): GopSweep {
    return emphases
      ? new GopPlanes(this.still, this.layout, region, coarseness, emphases, frames, priority)
      : new GopSamples(this.still, this.layout, region, coarseness, frames);
  }

  /** Ranges that must be held. */
  rangesOf(stated: Stated): Holdings {
    const ranges = stated.map(([outline, cursor]): HeldRange => [this.sweepOf(outline), cursor]);
    check(!ranges.some((range) => lacks(this.holdings, range)));
    return ranges;
  }

  partAt(number: number): GopPart {
    if (this.sharedOut !== this.holdings) {
      this.sharedOut = this.holdings;
      this.parts.forEach((part, at) => {
        part.holdings = holdingsOfPart(this.holdings, at);
      });
    }
    return this.parts[number];
  }

  /** Each part as some holdings of the group see it. */
  treesUnder(holdings: Holdings): Tree[] {
    return this.parts.map((part, at) => new Tree(part, holdingsOfPart(holdings, at)));
  }

  /** As they are now. `timeAllowed` is the milliseconds for each subband's corrections. */
  expected(timeAllowed: number): TemporalSubbands {
    const displays = this.parts.map((_, at) => new Display(this.partAt(at), timeAllowed));
    return (part) => displays[part].source;
  }

  predictFrom(before: Gop, scope: Scope, stated: Stated): void {
    const [own, other] = [this.still, before.still];
    check(own.width === other.width && own.height === other.height);
    check(own.channels === other.channels);
    const trees = before.treesUnder(before.rangesOf(stated));
    this.predictor = new Predictor(own, this.prediction, scope, (level, area) =>
      rebuildFrame(before, (part) => trees[part].knownAt, trees.length - 1, level, area),
    );
  }
}

export const holdingsOfPart = (holdings: Holdings, part: number): Holdings =>
  holdings.flatMap(([sweep, cursor]) => {
    const range = (sweep as GopSweep).inPart(cursor, part);
    return range?.[1] ? [range] : [];
  });
