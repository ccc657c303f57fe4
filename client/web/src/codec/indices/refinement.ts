/** Decoding one level of indices given the level above, resumably from any step. */

import { ceil, clamp, floor, min } from "../numbers";
import type { CoderInput } from "../range-decoder";
import { areaOf, grown, heightOf, indexIn, overlap, type Rect, widthOf } from "../rect";
import { around, Model } from "./child";
import { hashed, QUAD_FLAG, STEP_FLAG } from "./mixer";
import { looksOf, treeOf } from "./palette";

const RUN = 64;
const STRIP_ROWS = 16;
const MARGIN = 4;
/** Each neighbour's place, plus 4. */
const ACROSS = "4346435324626532262148475311682";
const DOWN = "4434633542663223522414831135868";

/** Arrays cover their rectangle in raster order. Children's are in the finer level's units. */
export interface Levels {
  parents(rect: Rect): Uint8Array;
  /** They need be right only where held. */
  children(rect: Rect): Uint8Array;
  /** Not 0 for each quad that both ends have already. */
  held(rect: Rect): Uint8Array;
  keep(rect: Rect, children: Uint8Array): void;
}

const stepsInRow = (quads: Rect) => ceil(widthOf(quads) / RUN);
const finer = (rect: Rect) => rect.map((edge) => 2 * edge) as Rect;

export const stepCount = (quads: Rect) => areaOf(quads) && stepsInRow(quads) * heightOf(quads);

/** The quads that the first `steps` cover. */
export function finishedParts(quads: Rect, steps: number): Rect[] {
  const [left, top, right] = quads;
  const last = top + floor(steps / stepsInRow(quads));
  const parts: Rect[] = [
    [left, top, right, last],
    [left, last, left + (steps % stepsInRow(quads)) * RUN, last + 1],
  ];
  return parts.map((part) => overlap(part, quads)).filter(areaOf);
}

/** Drop an object that has thrown, or decoded a damaged payload. */
export class Refinement {
  /** How far the model has learnt. */
  step = 0;
  private model!: Model;
  /** The last surprise in each column of quads, and then that in this row. */
  private marks!: Int32Array;

  /** `colours` has red, green and blue for each index in turn. */
  constructor(
    private readonly colours: ArrayLike<number>,
    private readonly children: Rect,
    private readonly quads: Rect,
  ) {}

  /** Decodes from step `start`, and yields the step reached after each. Leave it at any yield. */
  *run(input: Pick<CoderInput, "coder">, start: number, io: Levels): Generator<number> {
    const { quads } = this;
    const total = stepCount(quads);
    if (start >= total) return;
    const width = widthOf(quads);
    const sectionRows = ceil(2 ** 20 / width);
    const section = sectionRows * stepsInRow(quads);
    const sectionStart = start - (start % section);
    if (this.step < sectionStart || this.step > start) this.step = sectionStart;
    while (this.step < total) {
      if (this.step % section === 0) {
        const looks = looksOf(this.colours);
        this.model = new Model(width * min(sectionRows, heightOf(quads)), looks, treeOf(looks));
        this.marks = new Int32Array(width + 1);
      }
      this.model.input = input;
      const row = floor(this.step / stepsInRow(quads));
      const end = min(row + STRIP_ROWS, row - (row % sectionRows) + sectionRows, heightOf(quads));
      const takeStep = this.strip(row, end, start, io);
      while (this.step < end * stepsInRow(quads)) {
        takeStep();
        if (this.step > start) yield this.step;
      }
    }
  }

  /** Returns what takes the next step in these rows, which count from the first of `quads`. */
  private strip(first: number, end: number, start: number, io: Levels): () => void {
    const { quads, model, marks } = this;
    const [left, top, right] = quads;
    const width = widthOf(quads);
    const inRow = stepsInRow(quads);
    const rows: Rect = [left, top + first, right, top + end];
    const seen = overlap(grown(rows, MARGIN / 2), quads);
    const known = overlap(finer([left, seen[1], right, rows[3]]), this.children);
    const parents = io.parents(seen);
    const children = io.children(known);
    const held = io.held(rows);
    const area = grown(finer(rows), MARGIN);
    const stride = widthOf(area);
    const offsets = Int32Array.from(ACROSS, (x, at) => (+DOWN[at] - 4) * stride + +x - 4);
    // Each child that has been passed, and elsewhere its parent.
    const canvas = new Uint8Array(areaOf(area));
    for (let y = area[1], at = 0; y < area[3]; y++) {
      const from = indexIn(seen, 0, clamp(y >> 1, seen[1], seen[3] - 1));
      for (let x = area[0]; x < area[2]; x++) {
        canvas[at++] = parents[from + clamp(x >> 1, left, right - 1)];
      }
      if (y < known[1] || y >= known[3]) continue;
      const passed = clamp((this.step - ((y >> 1) - top) * inRow) * RUN * 2, 0, widthOf(known));
      const row = children.subarray(indexIn(known, 2 * left, y));
      canvas.set(row.subarray(0, passed), indexIn(area, 2 * left, y));
    }

    let y = 0;
    const placeOf = (x: number) => (2 * (y - first) + MARGIN) * stride + 2 * x + MARGIN;
    const isHeld = (x: number) => this.step < start || held[(y - first) * width + x] > 0;
    /** -1 for a child past an odd edge. */
    const childAt = (x: number, corner: number) => {
      const across = 2 * (left + x) + (corner & 1);
      const down = 2 * (top + y) + (corner >> 1);
      return across < known[2] && down < known[3] ? children[indexIn(known, across, down)] : -1;
    };
    const liken = (x: number) => {
      model.likeColumn = hashed(y, marks[x]);
      model.likeRow = hashed(x, marks[width]);
    };
    /** Whether any child of these quads is unlike its parent. */
    const flag = (kind: number, from: number, to: number) => {
      const at = placeOf(from);
      const parent = canvas[at];
      let others = 0;
      let allHeld = true;
      let truth = false;
      for (let x = from; x < to; x++) {
        if (!isHeld(x)) allHeld = false;
        else {
          for (let corner = 0; corner < 4; corner++) {
            truth ||= childAt(x, corner) >= 0 && childAt(x, corner) !== parent;
          }
        }
      }
      for (let index = 0; index < 13; index++) {
        others |= +(canvas[at + offsets[index]] !== parent) << index;
      }
      liken(from);
      const contexts = [(others << 8) | parent, model.likeColumn, model.likeRow, from, y];
      return model.decide(kind, +(others > 0), allHeld || truth, truth, contexts);
    };
    const decodeQuad = (x: number) => {
      const origin = placeOf(x);
      const parent = canvas[origin];
      const calm =
        canvas[origin - 1] === parent &&
        canvas[origin + stride - 1] === parent &&
        canvas[origin - stride] === parent &&
        canvas[origin - stride + 1] === parent &&
        canvas[origin + 2] === parent &&
        canvas[origin + 2 * stride] === parent;
      if (calm && !flag(QUAD_FLAG, x, x + 1)) return;
      let tally = 0;
      let changes = 0;
      liken(x);
      for (let corner = 0; corner < 4; corner++) {
        const truth = childAt(x, corner);
        if (truth < 0) continue;
        const at = origin + (corner >> 1) * stride + (corner & 1);
        for (let index = 0; index < 31; index++) around[index] = canvas[at + offsets[index]];
        const state = corner + (calm && !changes ? 60 : tally);
        const across = 2 * x + (corner & 1);
        canvas[at] = model.child(across, 2 * y + (corner >> 1), state, isHeld(x) ? truth : -1);
        if (canvas[at] === parent) continue;
        tally += canvas[at] > parent ? 16 : 4;
        changes |= 1 << corner;
      }
      if (!calm) return;
      marks[x] = 16 * y + changes;
      marks[width] = 16 * x + changes;
    };

    return () => {
      y = floor(this.step / inRow);
      const from = (this.step % inRow) * RUN;
      const to = min(from + RUN, width);
      const origin = placeOf(from);
      if (!from) marks[width] = 0;
      let blank = true;
      for (let row = origin - stride; row < origin + 3 * stride; row += stride) {
        for (let x = -1; blank && x <= 2 * (to - from); x++) {
          blank = canvas[row + x] === canvas[origin];
        }
      }
      if (!blank || flag(STEP_FLAG, from, to)) for (let x = from; x < to; x++) decodeQuad(x);
      if (++this.step <= start) return;
      const part = overlap(finer([left + from, top + y, left + to, top + y + 1]), known);
      const found = new Uint8Array(areaOf(part));
      for (let row = 0; row < heightOf(part); row++) {
        const at = origin + row * stride;
        found.set(canvas.subarray(at, at + widthOf(part)), row * widthOf(part));
      }
      io.keep(part, found);
    };
  }
}
