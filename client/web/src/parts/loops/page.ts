/** The player. It only picks among bitmaps, so playing never waits for the decoder. */

import type { Playback, Playlist, RenderedFrame } from "../../api";
import { between, has, lastOf } from "../../codec/loops/frames";
import { fit } from "../../page/camera";
import { write } from "../../page/dom";
import { paint } from "../../page/painter";
import { extras } from "../../page/parts";
import { recall, remember } from "../../page/settings";
import { addExtra, part } from "../../page/viewer";
import { ask, listeners } from "../../page/worker-port";
import * as ui from "./controls";
import { Timeline } from "./timeline";

/**
 * A scan lasts one slot of so many milliseconds at the usual speed, and the latest lasts several.
 */
const SLOT = 200;
const DWELL = 3;
/** After a longer hold-up the clock starts anew, rather than race to catch up. */
const LONGEST_DELAY = 150;
const USUAL_CAP = "4";

const renderedFrames = new Map<number, RenderedFrame>();
let playlist: Playlist | undefined;
let timeline: Timeline;
let wish: Pick<Playback, "from" | "to" | "step" | "follow"> = { step: 1 };
let [frame, since, ticking] = [-1, 0, 0];
let [playing, ended, stalled] = [false, false, false];

function tell(afresh = false) {
  // The last frame of a video that has run out is not one that the user stopped to look at.
  const state = { frame: Math.max(frame, 0), playing: playing || ended, speed: +ui.speeds.value };
  ask("play", { ...wish, ...state }, afresh);
  for (const extra of extras) extra.played?.(frame, playing && !ui.bar.hidden);
}

function showWords() {
  if (!playlist) return;
  const rendered = renderedFrames.get(frame);
  const number = `${frame + 1} / ${playlist.total}`;
  write("time", rendered ? timeline.wordsFor(rendered) : "");
  ui.counter.textContent = stalled ? "Waiting…" : number;
  ui.counter.style.minWidth = `${Math.max(8, 2 * `${playlist.total}`.length + 3)}ch`;
  ui.slider.value = `${timeline.slotOf(frame)}`;
  ui.slider.ariaValueText = number;
}

function present(next = frame) {
  const rendered = renderedFrames.get(next);
  [frame, stalled] = [next, false];
  tell();
  paint({ detail: undefined, backdrop: undefined });
  if (rendered) listeners.frame?.({ kind: "frame", ...rendered });
  else if (renderedFrames.size) write("waiting", "This frame has yet to come.");
  showWords();
}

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
    const due = since + (rendered ? lengthOf(playlist, rendered) : 0);
    if (now < due) break;
    const next = playlist.video
      ? frame + (rendered ? playlist.chosen[2] : 0)
      : timeline.heldAfter(frame);
    if (playlist.video && next !== undefined && next >= playlist.chosen[1]) setPlaying(false, true);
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

function setPlaying(next: boolean, atEnd = false) {
  [playing, ended, stalled, since] = [next, atEnd, false, performance.now()];
  ui.showPlaying(playing);
  if (playing && playlist?.video && frame === lastOf(playlist.chosen)) present(playlist.chosen[0]);
  ticking ||= requestAnimationFrame(tick);
  tell();
  showWords();
}

function seek(next: number) {
  [frame, since, ended] = [next, performance.now(), false];
  if (!playlist?.video) setPlaying(false);
  present();
}

function stepBy(steps: number) {
  if (!playlist) return;
  const { chosen } = playlist;
  const next = frame + steps * chosen[2];
  setPlaying(false);
  if (has(chosen, next)) seek(next);
  else if (!playlist.video) seek(steps > 0 ? chosen[0] : lastOf(chosen));
}

function drop(rendered?: RenderedFrame) {
  rendered?.detail.bitmap.close();
  rendered?.backdrop?.bitmap.close();
}

function layOut({ chosen }: Playlist) {
  timeline = new Timeline(chosen, renderedFrames);
  ui.slider.max = `${timeline.slotOf(lastOf(chosen))}`;
  ui.strip.style.background = timeline.strip;
}

/** The picture keeps its place in the room that is left. */
function showBar(shown: boolean) {
  if (ui.bar.hidden !== shown) return;
  const region = part();
  ui.bar.hidden = !shown;
  fit(region);
}

listeners.playlist = (message) => {
  const { total, video, alike, chosen, kept } = message.playlist;
  const shown = renderedFrames.get(frame);
  playlist = message.playlist;
  for (const [number, rendered] of renderedFrames)
    if (!has(kept, number) && renderedFrames.delete(number)) drop(rendered);
  showBar(total > 1);
  ui.follow.hidden = (ui.fields.cap.parentElement as HTMLElement).hidden = video;
  ui.fields.from.placeholder = `${chosen[0] + 1}`;
  ui.remark.textContent =
    alike[1] - alike[0] < total
      ? `Frames ${alike[0] + 1} to ${alike[1]} can be played together.`
      : "";
  layOut(playlist);
  const nearest = Math.min(between(chosen, frame)[0], lastOf(chosen));
  if (frame < 0) setPlaying(playing);
  if (nearest !== frame || shown !== renderedFrames.get(frame)) present(nearest);
  else showWords();
};

listeners.rendered = ({ rendered }) => {
  const old = renderedFrames.get(rendered.frame);
  if (!playlist || !has(playlist.kept, rendered.frame)) return drop(rendered);
  const wasLatest = (timeline.heldAfter(frame) ?? -1) <= frame;
  renderedFrames.set(rendered.frame, rendered);
  if (!old) layOut(playlist);
  if (!old && rendered.frame === frame) since = performance.now();
  if (rendered.frame === frame || (wish.follow && !playing && wasLatest && rendered.frame > frame))
    present(rendered.frame);
  else showWords();
  drop(old);
};

function readWish(following: unknown) {
  const [from, to, step, cap] = Object.values(ui.fields).map(({ valueAsNumber }) => valueAsNumber);
  const whole = (value: number) =>
    value >= 1 ? Math.floor(Math.min(value, 1 << 24)) - 1 : undefined;
  const follow = following ? 1000 * (cap >= 1 ? cap : +USUAL_CAP) : undefined;
  wish = { from: whole(from), to: whole(to), step: (whole(step) ?? 0) + 1, follow };
  ui.follow.ariaPressed = `${!!following}`;
  tell();
}

function toggleFollow() {
  if (!wish.follow) [ui.fields.to.value, ui.fields.step.value] = ["", "1"];
  readWish(!wish.follow);
  if (wish.follow && playlist) seek(Math.max(playlist.chosen[0], ...renderedFrames.keys()));
}

function changeSpeed(by: number) {
  const { speeds } = ui;
  speeds.selectedIndex = Math.min(Math.max(speeds.selectedIndex + by, 0), speeds.length - 1);
  tell();
}

const KEYS: Record<string, () => void> = {
  " ": () => setPlaying(!playing),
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
ui.follow.onclick = toggleFollow;
ui.fields.from.onchange = () => readWish(wish.follow);
ui.fields.to.onchange = ui.fields.step.onchange = () => readWish(false);
ui.fields.cap.value = recall("follow") ?? USUAL_CAP;
ui.fields.cap.onchange = () => {
  remember("follow", ui.fields.cap.value);
  readWish(wish.follow);
};

let openName: string | undefined;

addExtra({
  opened(name, picture) {
    if (renderedFrames.size) paint({ detail: undefined, backdrop: undefined });
    renderedFrames.forEach(drop);
    renderedFrames.clear();
    [playlist, frame, ended, ui.bar.hidden] = [
      undefined,
      -1,
      false,
      name !== openName || !!ui.bar.hidden,
    ];
    if (name !== openName || !picture) {
      const { from, to, step } = ui.fields;
      [from.value, to.value, step.value] = ["", "", "1"];
      write("time", "");
      if (name !== openName) {
        [playing, ui.speeds.value] = [!matchMedia("(prefers-reduced-motion)").matches, "1"];
        ui.showCard(false);
      }
      readWish(name === openName && wish.follow);
    }
    openName = name;
    if (picture) tell(true);
  },

  // Other parts write a still's time as they load.
  moved: showWords,

  reported({ state }) {
    if (state !== "done" || !playlist) return;
    if (wish.follow) write("state", "Waiting for the next frame");
    else if (playlist.video && (playing || ended)) write("state", "Ready to play");
  },
});
