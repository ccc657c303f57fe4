/** The worker's entry point: it joins the cache, the link and the painter to the page. */

import type { ToWorker, View } from "../api";
import { Display } from "../codec/display";
import type { Holdings } from "../codec/holdings";
import { floor, min, round } from "../codec/numbers";
import { rectAt } from "../codec/rect";
import { isExact } from "../codec/view";
import { Gone } from "../protocol/errors";
import { CODED_FORMAT } from "../protocol/messages";
import { Session } from "../protocol/session";
import { type Answers, answerFrom, answers, heldWithin, TIME_ALLOWED } from "./calls";
import { JournalPool } from "./journal-pool";
import { Painter } from "./painter";
import { join, send } from "./parts";
import { levelFor } from "./pixels";
import "./save";

/** At least this many milliseconds pass between two statuses. */
const STATUS_GAP = 50;

export const painter = new Painter(send);
export const pool = new JournalPool(changed);
export const session = new Session(pool, {
  async received(event) {
    if (event.kind === "news") await (await pool.seriesIn(CODED_FORMAT)).hear(event.position);
    else pool.series?.handle(event);
  },
  doubted: () => !!pool.series?.doubt(),
  changed,
  failed(error) {
    // That a held picture is gone is part of its status.
    if (error instanceof Gone && (pool.still || pool.series)) return;
    send({ kind: "failure", text: error.message, fatal: true });
  },
});
/** The page's last "want". */
export const pageWish: { view?: View; ticket: number } = { ticket: 0 };
let openUrl: string | undefined;
let painted: Holdings | undefined;
let statusTimer = 0;

function changed(): void {
  const held = pool.still?.held;
  if (held?.holdings !== painted) {
    painter.refresh(held);
    answerFrom(held);
  }
  painted = held?.holdings;
  if (statusTimer) return;
  statusTimer = setTimeout(() => {
    statusTimer = 0;
    const status = session.statusWith(pageWish.ticket, pool.still?.bytes ?? 0);
    pool.series?.amend(status);
    if (status.standing === "deleted") status.state = "failed";
    send({ kind: "status", status });
    pool.trimIfDue();
  }, STATUS_GAP);
}

async function open(name?: string, url?: string): Promise<void> {
  openUrl = url;
  painter.scene = undefined; // Its contrast may name a band that the next picture lacks.
  pageWish.view = undefined;
  session.connectTo();
  session.want();
  if (await pool.open(name)) session.connectTo(url);
}

Object.assign(answers, {
  quote: (view) => (openUrl ? session.quote(view) : undefined),

  read: (x, y) =>
    heldWithin([x, y, 1, 1], (held, area) => {
      const { header, holdings } = held;
      const exact = isExact(header, holdings, area);
      const level =
        exact || header.extras.chart ? 0 : levelFor(header, painter.scene?.shrinkage ?? 1);
      const nearest = header.extras.synthesise ? floor : round;
      const [column, row] = [0, 1].map((axis) =>
        min(nearest(area[axis] / 2 ** level), header.bounds[level][axis + 2] - 1),
      );
      const samples = new Display(held, TIME_ALLOWED).valuesOf(level, rectAt(column, row));
      return { values: samples.map(([value]) => value), exact };
    }),

  join,

  stored: () => pool.allStored(),

  async clear(name) {
    const forgotten = pool.database.forget(name);
    if ((name ?? pool.name) === pool.name) await open(pool.name, openUrl);
    await forgotten;
    return undefined;
  },
} satisfies Partial<Answers>);

self.onmessage = async ({ data: message }: MessageEvent<ToWorker>) => {
  if (message.kind === "open") await open(message.name, message.url);
  else if (message.kind === "want") {
    [pageWish.view, pageWish.ticket] = [message.view, message.ticket];
    if (pool.series) pool.series.rewant();
    else session.want(message.view);
  } else if (message.kind === "cap") pool.setCap(message.bytes);
  else if (message.kind === "allow") session.allow(message.bytes, message.gently);
  else if (message.kind === "show") {
    painter.show(message.scene);
    pool.series?.reshow();
  } else {
    const { call, name, args } = message;
    try {
      const result = await (answers[name] as (...args: unknown[]) => unknown)(...args);
      send({ kind: "answer", call, result });
    } catch (error) {
      send({ kind: "answer", call, error: (error as Error).message });
    }
  }
};
