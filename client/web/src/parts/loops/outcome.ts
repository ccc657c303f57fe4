/** What may be said of a view or a box that has been fetched. It must hold for the frames named. */

import type { Frames, Playlist, Status } from "../../api";
import { countOf, has, lastOf } from "../../codec/loops/frames";
import { dropBox, job, qualifyBox, restartBox } from "../../page/box";
import { notify } from "../../page/dom";
import { showMeter, stateWords } from "../../page/meter";
import { wish } from "./range";

const DROPPED = "The server no longer has these frames";

/** The frames that a box is fetched for, and those for which the last one was finished. */
let fetched: Frames = [0, 0, 1];
let finished: Frames | undefined;

function wordsFor(frames: Frames): string {
  const [first, , step] = frames;
  if (countOf(frames) === 1) return `frame ${first + 1}`;
  return `${step > 1 ? `one in ${step} of ` : ""}frames ${first + 1} to ${lastOf(frames) + 1}`;
}

const includes = (all: Frames, some: Frames) =>
  [some[0], Math.min(some[0] + some[2], lastOf(some)), lastOf(some)].every((frame) =>
    has(all, frame),
  );

/** Call it whenever the frames change. */
export function reviseBox(playlist: Playlist) {
  if (`${fetched}` !== `${playlist.fetched}`) restartBox();
  fetched = playlist.fetched;
  const meant = playlist.editions && countOf(fetched) ? fetched : playlist.chosen;
  qualifyBox(!finished || includes(finished, meant) ? "" : wordsFor(finished));
}

function wordsWhenDone({ video, editions, chosen }: Playlist, playing: boolean) {
  if (wish.follow) return "Waiting for the next frame";
  if (video) return playing ? "Ready to play" : "This frame is sharp";
  if (!editions && fetched[0] > chosen[0]) return `Sharp in ${wordsFor(fetched)}`;
}

/** Puts the player's own words in the status bar, where the usual ones would say too much. */
export function report({ state }: Status, playlist: Playlist | undefined, playing: boolean) {
  stateWords.done = playlist && wordsWhenDone(playlist, playing);
  stateWords.idle = playlist && !countOf(fetched) ? DROPPED : undefined;
  showMeter();
  if (!job()) return;
  if (!playlist) return qualifyBox(""); // The box is on a still.
  if (state === "done") {
    finished = fetched;
    reviseBox(playlist);
  } else if (stateWords.idle) {
    notify(`${DROPPED}, so they cannot be improved.`);
    dropBox();
  }
}
