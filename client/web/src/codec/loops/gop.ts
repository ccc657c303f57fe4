/** What is held of a group of frames. A still in a series is a group of one. */

import { type Bytes, check, type Reader, varints } from "../bytes";
import { Held, Tree } from "../decoded";
import { Display } from "../display";
import { HAS_LINK, HAS_LOOP, type Header } from "../header";
import { type Claim, type Holdings, lacks, type Stated } from "../holdings";
import { tabulate } from "../numbers";
import { contains, type Rect } from "../rect";
import type { Outline, Sweep } from "../sweeps";
import { Layout } from "./gop-layout";
import { GroupPlanes, GroupSamples, type GroupSweep } from "./gop-order";
import { Prediction, type Scope } from "./prediction";
import { type Bands, rebuildFrame } from "./temporal-synthesis";
import { cropped, nearestPart, type Patch } from "./windows";

const LONGEST_LOOP = 1 << 16;
const MOST_SAMPLES = 1 << 25;
/** Passes by which a frame's own band may be worth less than the frame. */
const LONGEST_TRAIL = 4;

const withFrames = (flags: number, { frames }: Sweep) =>
  frames ? [2 * flags + 1, frames] : [2 * flags];

/** To the coders it is a still with a band's planes. To a `Display` it is that frame. */
export class Part extends Held {
  constructor(
    private readonly group: Group,
    private readonly number: number,
  ) {
    super(group.still);
    this.undo = group.undo;
  }

  override get showable(): boolean {
    const { group, header } = this;
    const bands = group.layout.gains([this.number]).map(([band]) => group.partAt(band));
    return !(header.floorStage || header.extras.pyramid) || bands.some((band) => band.holdings[0]);
  }

  rebuild(level: number, area: Rect): Int32Array[] {
    const { group, number } = this;
    const [ownLevel, ready, patches] = group.rebuilt ?? [];
    const inside = nearestPart(area, group.still.bounds[level]);
    return ready && patches?.[number] && ownLevel === level && contains(ready, inside)
      ? cropped(patches[number], area)
      : rebuildFrame(group, group.expected(0), number, level, area);
  }
}

export class Group extends Held {
  /** The header of each part. */
  readonly still: Header;
  readonly layout: Layout;
  /** How it follows from the group before, if it does. Then it needs `predictFrom`. */
  readonly link: Bytes;
  prediction?: Prediction;
  /** The rest of its header, which is the same however the group is predicted. */
  readonly fingerprint: string;
  /** Frames that have been rebuilt together, which is quicker than one by one. */
  rebuilt?: [level: number, area: Rect, patches: Patch[]];
  private readonly parts: Part[];
  private sharedOut?: Holdings;

  /** `reader` has just given `still`, and goes on with what makes it a group. */
  constructor(still: Header, reader: Reader) {
    super(Object.create(still));
    const { header } = this;
    const start = reader.offset - still.encoded.length;
    const [loop, link] = [HAS_LOOP, HAS_LINK].map((flag) =>
      reader.take(still.layout & flag && reader.varint(LONGEST_LOOP)),
    );
    const layout = new Layout(still, loop);
    const samples = layout.count * still.channels * still.width * still.height;
    check(layout.count < 2 || samples <= MOST_SAMPLES);
    [this.still, this.layout, this.link] = [still, layout, link];
    const fields = still.encoded.slice(varints(still.layout).length);
    this.fingerprint = `${[still.layout & ~HAS_LINK, fields, loop]}`;
    header.encoded = reader.data.slice(start, reader.offset);
    header.finalStage += layout.lead + (layout.steps[0] ? LONGEST_TRAIL : 0);
    if (layout.count > 1) header.extras.withFrames = withFrames;
    this.parts = tabulate(layout.count, (number) => new Part(this, number));
    for (const part of layout.sharesMask ? this.parts.slice(1) : []) part.maskOwner = this.parts[0];
  }

  /** How many nodes it keeps in memory. */
  get weight(): number {
    return this.parts.reduce((sum, part) => sum + part.nodes.size, 0);
  }

  sweepOf([region, coarseness, emphases, frames = 0, priority]: Outline): GroupSweep {
    return emphases
      ? new GroupPlanes(this.still, this.layout, region, coarseness, emphases, frames, priority)
      : new GroupSamples(this.still, this.layout, region, coarseness, frames);
  }

  /** Claims that must be held. */
  claimsOf(stated: Stated): Holdings {
    const claims = stated.map(([outline, cursor]): Claim => [this.sweepOf(outline), cursor]);
    check(!claims.some((claim) => lacks(this.holdings, claim)));
    return claims;
  }

  partAt(number: number): Part {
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

  /** As they are now. `patience` is the milliseconds for each band's corrections. */
  expected(patience: number): Bands {
    const displays = this.parts.map((_, at) => new Display(this.partAt(at), patience));
    return (part) => displays[part].source;
  }

  predictFrom(before: Group, scope: Scope, stated: Stated): void {
    const [own, other] = [this.still, before.still];
    check(own.width === other.width && own.height === other.height);
    check(own.channels === other.channels);
    const trees = before.treesUnder(before.claimsOf(stated));
    this.prediction = new Prediction(own, this.link, scope, (level, area) =>
      rebuildFrame(before, (part) => trees[part].knownAt, trees.length - 1, level, area),
    );
  }
}

export const holdingsOfPart = (holdings: Holdings, part: number): Holdings =>
  holdings.flatMap(([sweep, cursor]) => {
    const claim = (sweep as GroupSweep).inPart(cursor, part);
    return claim?.[1] ? [claim] : [];
  });
