/** Loops and video, which have several frames under one name. */

import { positionAlone } from "../../protocol/position";
import type { Known } from "../../protocol/request";
import { answers } from "../../worker/calls";
import { pool, session } from "../../worker/main";
import type { LoopsPart } from "../../worker/open-series";
import { Series } from "./worker/series";

export { openGop } from "../../codec/loops/decoder";

export const createSeries: LoopsPart["createSeries"] = (format, still) => new Series(format, still);

const openSeries = () => pool.series as Series | undefined;
const quoteOfStill = answers.quote;

answers.quote = (view) => openSeries()?.downloader.quote(view) ?? quoteOfStill?.(view);
answers.play = async (playback, afresh) => {
  if (playback.follow && pool.still) await followStill(pool.still);
  return void openSeries()?.play(playback, afresh);
};

/** The server sends a feed of one scan as a still. To be followed, it must become a series. */
async function followStill({ id, decoder }: Known): Promise<void> {
  // The series decodes the picture anew, and would miss the packets that are on their way.
  if (session.connection?.receiver.idle === false) session.hangUp();
  session.want();
  await (await pool.seriesIn(decoder.format)).hear(positionAlone(id));
}
