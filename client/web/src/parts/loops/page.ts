/** The player. It only picks among bitmaps, so playing never waits for the decoder. */

import type { Playlist, RenderedFrame } from "../../api";
import { between, has, lastOf } from "../../codec/loops/frames";
import { showTime } from "../../page/age";
import { fit } from "../../page/camera";
import { write } from "../../page/dom";
import { followStill } from "../../page/follow";
import { extras } from "../../page/parts";
import { addExtra, part } from "../../page/viewer";
import { ask, listeners } from "../../page/worker-port";
import { dropAll, keepOnly, putOnScreen, release, renderedFrames, shown } from "./bitmaps";
import * as ui from "./controls";
import { report, reviseBox } from "./outcome";
import { clearRange, fitRange, recallRange, toggleFollow, watchRange, wish } from "./range";
import { Timeline } from "./timeline";

/**
 * A scan lasts one slot of so many milliseconds at the usual speed, and the latest lasts several.
 */
const SLOT = 200;
const DWELL = 3;
/** After a longer hold-up the clock starts anew, rather than race to catch up. */
const LONGEST_DELAY = 150;

let playlist: Playlist | undefined;
let timeline: Timeline;
let [frame, since, ticking] = [-1, 0, 0];
let [playing, stalled] = [false, false];
/** Whether it plays unless it is a chart. That ends once the user plays, holds or steps. */
let autoplay = false;
let together = false;
/** The newest scan, until it has come. The player then goes to it. */
let awaited: number | undefined;

const keepsUp = () =>
  !playlist ||
  (!playlist.isClip && (playing || awaited !== undefined || frame === lastOf(playlist.chosen)));

function tell(afresh = false) {
  const place = playlist && { frame, keepsUp: keepsUp() };
  ask("play", { ...wish, ...place, playing, together, speed: +ui.speeds.value }, afresh);
  for (const extra of extras) extra.played?.(frame, playing && !ui.bar.hidden);
}

function showWords() {
  if (!playlist) return;
  const number = `${frame + 1} / ${playlist.total}`;
  const timeOf = (scan?: RenderedFrame) => (scan?.lasts === undefined ? scan?.time : undefined);
  const newest = (playing && renderedFrames.get(Math.max(...renderedFrames.keys()))) || shown;
  if (shown) showTime(timeOf(shown), timeline.wordsFor(shown), timeOf(newest));
  ui.counter.textContent = stalled ? "Waiting…" : number;
  ui.counter.style.minWidth = `${Math.max(8, 2 * `${playlist.total}`.length + 3)}ch`;
  ui.slider.value = `${timeline.slotOf(frame)}`;
  ui.slider.ariaValueText = number;
}

/** Until a frame has come, the last one stays on screen with its own time. */
function present(next = frame) {
  const rendered = renderedFrames.get(next);
  [frame, stalled] = [next, false];
  tell();
  if (rendered) putOnScreen(rendered);
  else if (shown && shown.frame !== frame) {
    const fate = isLost(frame) ? "is no longer on the server" : "has yet to come";
    write("waiting", `Frame ${frame + 1} ${fate}. This is frame ${shown.frame + 1}.`);
  }
  showWords();
}

/** Whether the server has dropped a frame that is not held. */
const isLost = (number: number) =>
  number < (playlist?.alike[0] ?? 0) && !renderedFrames.has(number);

function lengthOf({ chosen }: Playlist, { lasts }: RenderedFrame): number {
  const slots =
    frame < lastOf(chosen) ? timeline.slotOf(frame + chosen[2]) - timeline.slotOf(frame) : DWELL;
  return Math.max(1, lasts === undefined ? SLOT * slots : lasts * chosen[2]) / +ui.speeds.value;
}

function tick(now: number) {
  ticking = playing && playlist ? requestAnimationFrame(tick) : 0;
  if (!ticking || !playlist) return;
  const before = frame;
  for (;;) {
    const rendered = renderedFrames.get(frame);
    const patience = frame === awaited ? DWELL * SLOT : 0;
    const due = since + (rendered ? lengthOf(playlist, rendered) : patience);
    if (now < due) break;
    const next = playlist.video
      ? frame + (rendered ? playlist.chosen[2] : 0)
      : timeline.heldAfter(frame);
    if (playlist.video && next !== undefined && next >= playlist.chosen[1]) setPlaying(false);
    if (next === undefined || !renderedFrames.has(next) || next === frame) {
      if (!rendered || !playlist.video) since = now;
      stalled = playing && playlist.video;
      showWords();
      break;
    }
    [frame, since] = [next, now - due > LONGEST_DELAY ? now : due];
  }
  if (frame !== before) present();
}

function setPlaying(next: boolean) {
  [playing, stalled, since] = [next, false, performance.now()];
  ui.showPlaying(playing);
  if (playing && playlist?.video && frame === lastOf(playlist.chosen)) present(playlist.chosen[0]);
  ticking ||= requestAnimationFrame(tick);
  tell();
  showWords();
}

/** The user plays or holds. */
function choosePlaying(next: boolean) {
  [autoplay, awaited] = [false, undefined];
  together ||= next;
  setPlaying(next);
}

function seek(next: number) {
  [frame, since, awaited] = [next, performance.now(), undefined];
  if (!playlist?.video) choosePlaying(false);
  present();
}

function stepBy(steps: number) {
  if (!playlist) return;
  const { chosen, video, editions } = playlist;
  let next = frame + steps * chosen[2];
  while (has(chosen, next) && isLost(next)) next += steps * chosen[2];
  choosePlaying(false);
  if (has(chosen, next)) seek(next);
  // Going round would put a chart's oldest edition where a newer one is expected.
  else if (!video && !editions) seek(steps > 0 ? chosen[0] : lastOf(chosen));
}

function layOut({ chosen, alike }: Playlist) {
  timeline = new Timeline(chosen, renderedFrames, alike[0]);
  ui.slider.max = `${timeline.slotOf(lastOf(chosen))}`;
  ui.strip.style.background = timeline.strip;
}

/** The picture keeps its place in the room that is left. */
function showBar(wanted: boolean) {
  if (ui.bar.hidden !== wanted) return;
  const region = part();
  ui.bar.hidden = !wanted;
  fit(region);
}

listeners.playlist = (message) => {
  const { total, video, isClip, editions, kind, chosen, kept } = message.playlist;
  const [old, last] = [playlist, lastOf(chosen)];
  const goesToNewest = !isClip && keepsUp();
  if (old && old.kind !== kind) clearStage();
  playlist = message.playlist;
  keepOnly(kept);
  showBar(total > 1);
  followStill.hidden = total > 1 || video;
  layOut(playlist);
  if (goesToNewest && (total !== old?.total || awaited !== undefined)) awaited = last;
  if (renderedFrames.has(last)) awaited = undefined;
  const nearest = Math.min(between(chosen, frame)[0], last);
  if (!old) since = performance.now();
  present(goesToNewest && !has(chosen, frame) ? last : nearest);
  if (!old || (autoplay && editions !== old.editions)) setPlaying(autoplay ? !editions : playing);
  fitRange(playlist);
  reviseBox(playlist);
};

listeners.rendered = ({ rendered }) => {
  const old = renderedFrames.get(rendered.frame);
  if (!playlist || !has(playlist.kept, rendered.frame)) return release(rendered);
  renderedFrames.set(rendered.frame, rendered);
  if (!old) layOut(playlist);
  if (rendered.frame === awaited) [frame, awaited] = [awaited, undefined];
  if (!old && rendered.frame === frame) since = performance.now();
  // Any frame is better than an empty stage.
  if (!shown) putOnScreen(rendered);
  if (rendered.frame === frame || !renderedFrames.has(frame)) present();
  else showWords();
  release(old);
};

function clearStage() {
  dropAll();
  showTime();
}

export function follow() {
  toggleFollow();
  if (wish.follow) choosePlaying(false);
  if (!wish.follow || !playlist) return;
  seek(Math.max(playlist.chosen[0], ...renderedFrames.keys()));
  if (frame < lastOf(playlist.chosen)) awaited = lastOf(playlist.chosen);
  tell();
}

function changeSpeed(by: number) {
  const { speeds } = ui;
  speeds.selectedIndex = Math.min(Math.max(speeds.selectedIndex + by, 0), speeds.length - 1);
  tell();
}

const KEYS: Record<string, () => void> = {
  " ": () => choosePlaying(!playing),
  ",": () => stepBy(-1),
  ".": () => stepBy(1),
  "[": () => changeSpeed(-1),
  "]": () => changeSpeed(1),
  Home: () => playlist && seek(playlist.chosen[0]),
  End: () => playlist && seek(lastOf(playlist.chosen)),
};
/** Arrows on the slider step by frames, since it would otherwise stop in a gap. */
const ARROWS: Record<string, number> = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };

addEventListener("keydown", (event) => {
  const { key } = event;
  const target = event.target as HTMLElement;
  const onSlider = target === ui.slider;
  if (key === "Escape") ui.showCard(false);
  const action = onSlider && ARROWS[key] ? () => stepBy(ARROWS[key]) : KEYS[key];
  const isTaken =
    !onSlider && target.matches(`input,select,textarea${key === " " ? ",button,summary" : ""}`);
  if (ui.bar.hidden || !action || isTaken || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  action();
});

ui.play.onclick = KEYS[" "];
ui.back.onclick = KEYS[","];
ui.forth.onclick = KEYS["."];
ui.speeds.onchange = () => tell();
ui.slider.oninput = () => seek(timeline.frameAt(ui.slider.valueAsNumber));
ui.follow.onclick = follow;
watchRange(tell);

let openName: string | undefined;
let openSize = "";

addExtra({
  opened(name, picture) {
    const size = picture ? `${[picture.width, picture.height]}` : "";
    // Another scan of the same size may stand for the series. Its frames then stay on screen.
    if (!shown || size !== openSize) {
      if (openSize) dropAll();
      [playlist, frame, awaited] = [undefined, -1, undefined];
    }
    if (name !== openName) {
      recallRange(name);
      autoplay = !wish.follow && !matchMedia("(prefers-reduced-motion)").matches;
      [playing, together, ui.speeds.value, ui.bar.hidden] = [autoplay, false, "1", true];
      ui.showCard(false);
    }
    [openName, openSize] = [name, size];
    followStill.hidden ||= !ui.bar.hidden;
    showWords();
    tell(!!picture);
  },

  replaced: clearRange,

  // A picture that is announced brings its own time, though another frame may stay on screen.
  moved: showWords,

  reported: (status) => report(status, playlist, playing),
});
