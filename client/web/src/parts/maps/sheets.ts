/** Coastlines in sheets: fetching those that a view lacks, and keeping them for their grid. */

import type { Picture, Region } from "../../api";
import { fromBase64 } from "../../codec/bytes";
import type { Grid } from "../../meaning/grid";
import { charge, overBudget } from "../../page/meter";
import { recall, remember } from "../../page/settings";

/** A cell is a square of `2 ** level` pixels. */
type Cell = [level: number, column: number, row: number];
/** The first of a block of cells, a bit for each that is wanted, and whether the fit is too. */
type Order = [...first: Cell, cells: number, fit: number];
type Kept = [grid: string, order: Order, answer: string];

export interface Sheet {
  cells: Cell[];
  /** How far its lines may stray, in pixels. Zero if there are none finer. */
  tolerance: number;
  lines: Path2D;
}

const BLOCK = 7;
/** Lines that stray by no more than so many screen pixels are not worth fetching again. */
const GOOD_ENOUGH = 2;
const MOST_BYTES = 2000;
const HEADER_BYTES = 650;
/** Under 1 MB in all. */
const MOST_KEPT = 500;
const TIMEOUT_MS = 120_000;

/** Under `skydrip view`, sheets are made on this machine. */
export const isLocal = !!document.documentElement.dataset.server;

const toBase64 = (bytes: Uint8Array) =>
  btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));

/** Lists of whole numbers in exponential Golomb codes. See docs/specification/coastlines.md. */
function unpack(bytes: Uint8Array): number[][] {
  let at = 0;
  const bit = () => {
    if (at >= 8 * bytes.length) throw Error("cut short");
    return (bytes[at >> 3] >> (7 - (at++ & 7))) & 1;
  };
  const number = (order = 0) => {
    let [length, value] = [order, 1];
    while (!bit()) length++;
    while (length--) value = 2 * value + bit();
    return value - 2 ** order;
  };
  const list = <T>(entry: () => T) => {
    const entries: T[] = [];
    for (let count = number(); count--; ) entries.push(entry());
    return entries;
  };
  return list(() => {
    const order = number();
    return list(() => number(order)).map((value) => (value % 2 ? -(value + 1) : value) / 2);
  });
}

export class Sheets {
  readonly held: Sheet[] = [];
  /** The lists from which a locator is made. */
  fit?: number[][];
  private readonly key: string;

  constructor(
    private readonly name: string,
    private readonly picture: Picture,
    private readonly grid: Grid,
  ) {
    const bytes = toBase64(grid.bytes);
    this.key = `${picture.width}/${picture.height}?grid=${encodeURIComponent(bytes)}`;
    for (const [key, order, answer] of recall<Kept[]>("coasts") ?? []) {
      try {
        if (key === this.key) this.add(order, fromBase64(answer));
      } catch {} // It will be fetched again.
    }
  }

  /** What a view lacks, if anything. Without `coasts`, that can only be the fit. */
  orderFor([x, y, width, height]: Region, scale: number, coasts: boolean): Order | undefined {
    const level = Math.max(0, Math.ceil(Math.log2(Math.max(width, height) / (BLOCK - 1))));
    const [left, top] = [x >> level, y >> level];
    const fit = +!(this.grid.system || this.fit);
    let cells = 0;
    for (let row = top; coasts && row << level < y + height; row++) {
      for (let column = left; column << level < x + width; column++) {
        const serves = ({ cells, tolerance }: Sheet) =>
          cells.some(([own, across, down]) => {
            const up = own - level;
            const fine = !up || (up > 0 && tolerance * scale <= GOOD_ENOUGH / (isLocal ? 4 : 1));
            return fine && column >> up === across && row >> up === down;
          });
        if (!this.held.some(serves)) cells += 2 ** ((row - top) * BLOCK + column - left);
      }
    }
    return cells || fit ? [level, left, top, cells, fit] : undefined;
  }

  get affordable(): boolean {
    return isLocal || !overBudget(MOST_BYTES);
  }

  async fetch(order: Order): Promise<void> {
    const { name, picture, key } = this;
    const url = isLocal ? `coasts/${order}/${key}` : `coasts/${order}/${picture.id}/${name}`;
    const pay = (bytes: number) => isLocal || charge(bytes);
    let cost = 0;
    pay(MOST_BYTES); // In advance, lest the picture spend it meanwhile.
    try {
      const signal = AbortSignal.timeout(TIMEOUT_MS);
      const response = await fetch(url, { signal, cache: "no-store" });
      cost = HEADER_BYTES + Number(response.headers.get("content-length"));
      if (!response.ok) throw new RangeError((await response.json()).error);
      const answer = new Uint8Array(await response.arrayBuffer());
      this.add(order, answer);
      if (isLocal) return;
      const kept = [...(recall<Kept[]>("coasts") ?? []), [key, order, toBase64(answer)]];
      remember("coasts", kept.slice(-MOST_KEPT));
    } finally {
      pay(cost - MOST_BYTES);
    }
  }

  private add([level, left, top, wanted, withFit]: Order, answer: Uint8Array): void {
    const [[fineness, finest], lengths, jumps, steps, ...fit] = unpack(answer);
    const unit = 2 ** (level - fineness / 8);
    const cells: Cell[] = [];
    for (let at = 0; 2 ** at <= wanted; at++) {
      if ((wanted / 2 ** at) & 1)
        cells.push([level, left + (at % BLOCK), top + ((at / BLOCK) | 0)]);
    }
    const lines = new Path2D();
    let [x, y, at] = [left << level, top << level, 0];
    lengths.forEach((length, line) => {
      x += unit * jumps[2 * line];
      y += unit * jumps[2 * line + 1];
      lines.moveTo(x, y);
      // An islet is a dot.
      if (!length) lines.lineTo(x + unit / 8, y);
      for (const end = Math.min(at + 2 * length, steps.length); at < end; at += 2) {
        x += unit * steps[at];
        y += unit * steps[at + 1];
        lines.lineTo(x, y);
      }
    });
    this.held.push({ cells, tolerance: finest ? 0 : unit, lines });
    this.held.sort((a, b) => a.tolerance - b.tolerance);
    if (withFit) this.fit = fit;
  }
}
