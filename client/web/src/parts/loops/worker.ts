/** Loops and video, which have several frames under one name. */

import { answers } from "../../worker/calls";
import { pool } from "../../worker/main";
import type { LoopsPart } from "../../worker/open-series";
import { Series } from "./worker/series";

export { openGop } from "../../codec/loops/decoder";

export const createSeries: LoopsPart["createSeries"] = (format, still) => new Series(format, still);

const openSeries = () => pool.series as Series | undefined;
const quoteOfStill = answers.quote;

answers.quote = (view) => openSeries()?.downloader.quote(view) ?? quoteOfStill?.(view);
answers.play = (playback, afresh) => void openSeries()?.play(playback, afresh);
