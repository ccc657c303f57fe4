/** Loops and video: several frames under one name. */

import type { Bytes } from "../../codec/bytes";
import { readPlace } from "../../protocol/position";
import { answers } from "../../worker/calls";
import type { NameRow } from "../../worker/database";
import { shelf } from "../../worker/main";
import { send } from "../../worker/parts";
import { Series } from "./worker/series";
import * as talk from "./worker/series-messages";

const openSeries = () => shelf.series as Series | undefined;
const quoteOfStill = answers.quote;

answers.quote = (view) => openSeries()?.courier.quote(view) ?? quoteOfStill?.(view);
answers.play = (playback, afresh) => void openSeries()?.play(playback, afresh);

/** The first message shows that the name stands for a series, which takes over the connection. */
export function receive(message: Bytes) {
  const series = openSeries() ?? new Series(shelf.known);
  [shelf.series, shelf.known] = [series, undefined];
  return talk.receive(series, message);
}

/** Show what is held of a series. */
export async function reopen([name, , , encoded]: NameRow): Promise<void> {
  const series = new Series();
  shelf.series = series;
  const place = readPlace(encoded as Bytes);
  const { entries } = await series.locate(place);
  const inRun = [...entries.values()].filter(
    ({ first }) => first >= place.runStart && first < place.runStop,
  );
  const entry = inRun.pop();
  if (entry) await series.introduce(entry);
  else if (series.isOpen) send({ kind: "picture", name, replaced: false });
}
