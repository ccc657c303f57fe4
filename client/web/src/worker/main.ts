/** The worker's entry point: it joins the cache, the link and the painter to the page. */

import type { Calls, FromWorker, ToWorker } from "../api";
import { check } from "../codec/bytes";
import { Display } from "../codec/display";
import type { Holdings } from "../codec/holdings";
import { floor, min, round } from "../codec/numbers";
import { areaOf, divided, rectAt } from "../codec/rect";
import { areaIn, isExact } from "../codec/view";
import { Session } from "../protocol/session";
import { Painter } from "./painter";
import { levelFor, levelWithin, paint, rangeOf } from "./pixels";
import { Shelf } from "./shelf";

const LARGEST_SAVED = 4096;
/** Milliseconds: between two statuses, and for the display network in answer to a question. */
const STATUS_GAP = 50;
const PATIENCE = 20;

const send = (message: FromWorker, moved: Transferable[] = []) => postMessage(message, moved);
const painter = new Painter(send);
const shelf = new Shelf(send, changed);
const session = new Session(shelf, changed, (text) => send({ kind: "failure", text, fatal: true }));
let openUrl: string | undefined;
let painted: Holdings | undefined;
let statusTimer = 0;

function changed(): void {
  const held = shelf.known?.held;
  if (held?.holdings !== painted) painter.refresh(held);
  painted = held?.holdings;
  if (statusTimer) return;
  statusTimer = setTimeout(() => {
    statusTimer = 0;
    send({ kind: "status", status: session.statusWith(shelf.known?.bytes ?? 0) });
  }, STATUS_GAP);
}

async function open(name?: string, url?: string): Promise<void> {
  openUrl = url;
  session.aim();
  session.want();
  if (await shelf.open(name)) session.aim(url);
}

type Answers = {
  [Name in keyof Calls]: (
    ...args: Parameters<Calls[Name]>
  ) => ReturnType<Calls[Name]> | Promise<ReturnType<Calls[Name]>>;
};

const answers: Answers = {
  quote: (view) => (openUrl ? session.quote(view) : undefined),

  read(x, y) {
    const held = shelf.known?.held;
    const area = held && areaIn(held.header, { region: [floor(x), floor(y), 1, 1] });
    if (!area || !areaOf(area) || !held.showable) return undefined;
    const { header, holdings } = held;
    const exact = isExact(header, holdings, area);
    const level = exact ? 0 : levelFor(header, painter.scene?.shrinkage ?? 1);
    const [column, row] = [0, 1].map((axis) =>
      min(round(area[axis] / 2 ** level), header.bounds[level][axis + 2] - 1),
    );
    const samples = new Display(held, PATIENCE).samplesOf(level, rectAt(column, row));
    return { values: samples.map(([value]) => value), exact };
  },

  range() {
    const held = shelf.known?.held;
    const area = held && areaIn(held.header, painter.scene ?? {});
    return area && areaOf(area) && held.showable
      ? rangeOf(new Display(held, PATIENCE), area)
      : undefined;
  },

  async save(region, contrast) {
    const held = shelf.known?.held;
    const area = held && areaIn(held.header, { region });
    if (!area || !areaOf(area)) throw Error("There is nothing to save yet");
    // A region that starts between two samples takes one more.
    const level = levelWithin(held.header, area, LARGEST_SAVED);
    const window = divided(area, 1 << level);
    for (const axis of [0, 1])
      window[axis + 2] = min(window[axis + 2], window[axis] + LARGEST_SAVED);
    const canvas = await paint(new Display(held, Infinity), level, window, contrast);
    check(canvas);
    return canvas.convertToBlob();
  },

  stored: () => shelf.allStored(),

  async clear(name) {
    const forgotten = shelf.forget(name);
    if ((name ?? shelf.name) === shelf.name) await open(shelf.name, openUrl);
    await forgotten;
    return undefined;
  },
};

self.onmessage = async ({ data: message }: MessageEvent<ToWorker>) => {
  if (message.kind === "open") await open(message.name, message.url);
  else if (message.kind === "want") session.want(message.view, message.ticket);
  else if (message.kind === "allow") session.allow(message.bytes);
  else if (message.kind === "show") painter.show(message.scene);
  else {
    const { call, name, args } = message;
    try {
      const result = await (answers[name] as (...args: unknown[]) => unknown)(...args);
      send({ kind: "answer", call, result });
    } catch (error) {
      send({ kind: "answer", call, error: (error as Error).message });
    }
  }
};
