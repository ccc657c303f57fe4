/** The player. It only picks among bitmaps, so playing never waits for the decoder. */

import type { Playback, Reel, Shot } from "../../api";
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

/** Milliseconds for a scan at the usual speed, and the slots for which the latest stays. */
const SLOT = 200;
const DWELL = 3;
/** After a longer hold-up the clock starts anew, rather than race to catch up. */
const LONGEST_DELAY = 150;
const USUAL_CAP = "4";

const shots = new Map<number, Shot>();
let reel: Reel | undefined;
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
  if (!reel) return;
  const shot = shots.get(frame);
  const number = `${frame + 1} / ${reel.total}`;
  write("time", shot ? timeline.wordsFor(shot) : "");
  ui.counter.textContent = stalled ? "Waiting…" : number;
  ui.counter.style.minWidth = `${Math.max(8, 2 * `${reel.total}`.length + 3)}ch`;
  ui.slider.value = `${timeline.slotOf(frame)}`;
  ui.slider.ariaValueText = number;
}

function present(next = frame) {
  const shot = shots.get(next);
  [frame, stalled] = [next, false];
  tell();
  paint({ detail: undefined, backdrop: undefined });
  if (shot) listeners.frame?.({ kind: "frame", ...shot });
  else if (shots.size) write("waiting", "This frame has yet to come.");
  showWords();
}

function lengthOf({ chosen }: Reel, { lasts }: Shot): number {
  const slots =
    frame < lastOf(chosen) ? timeline.slotOf(frame + chosen[2]) - timeline.slotOf(frame) : DWELL;
  return Math.max(1, lasts === undefined ? SLOT * slots : lasts * chosen[2]) / +ui.speeds.value;
}

function tick(now: number) {
  ticking = playing && reel ? requestAnimationFrame(tick) : 0;
  if (!ticking || !reel) return;
  const before = frame;
  for (;;) {
    const shot = shots.get(frame);
    const due = since + (shot ? lengthOf(reel, shot) : 0);
    if (now < due) break;
    const next = reel.video ? frame + (shot ? reel.chosen[2] : 0) : timeline.heldAfter(frame);
    if (reel.video && next !== undefined && next >= reel.chosen[1]) setPlaying(false, true);
    if (next === undefined || !shots.has(next) || next === frame) {
      if (!shot || !reel.video) since = now;
      stalled = playing && reel.video;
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
  if (playing && reel?.video && frame === lastOf(reel.chosen)) present(reel.chosen[0]);
  ticking ||= requestAnimationFrame(tick);
  tell();
  showWords();
}

function seek(next: number) {
  [frame, since, ended] = [next, performance.now(), false];
  if (!reel?.video) setPlaying(false);
  present();
}

function stepBy(steps: number) {
  if (!reel) return;
  const { chosen } = reel;
  const next = frame + steps * chosen[2];
  setPlaying(false);
  if (has(chosen, next)) seek(next);
  else if (!reel.video) seek(steps > 0 ? chosen[0] : lastOf(chosen));
}

function drop(shot?: Shot) {
  shot?.detail.bitmap.close();
  shot?.backdrop?.bitmap.close();
}

function layOut({ chosen }: Reel) {
  timeline = new Timeline(chosen, shots);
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

listeners.reel = (message) => {
  const { total, video, alike, chosen, kept } = message.reel;
  const shown = shots.get(frame);
  reel = message.reel;
  for (const [number, shot] of shots) if (!has(kept, number) && shots.delete(number)) drop(shot);
  showBar(total > 1);
  ui.follow.hidden = (ui.fields.cap.parentElement as HTMLElement).hidden = video;
  ui.fields.from.placeholder = `${chosen[0] + 1}`;
  ui.remark.textContent =
    alike[1] - alike[0] < total
      ? `Frames ${alike[0] + 1} to ${alike[1]} can be played together.`
      : "";
  layOut(reel);
  const nearest = Math.min(between(chosen, frame)[0], lastOf(chosen));
  if (frame < 0) setPlaying(playing);
  if (nearest !== frame || shown !== shots.get(frame)) present(nearest);
  else showWords();
};

listeners.shot = ({ shot }) => {
  const old = shots.get(shot.frame);
  if (!reel || !has(reel.kept, shot.frame)) return drop(shot);
  const wasLatest = (timeline.heldAfter(frame) ?? -1) <= frame;
  shots.set(shot.frame, shot);
  if (!old) layOut(reel);
  if (!old && shot.frame === frame) since = performance.now();
  if (shot.frame === frame || (wish.follow && !playing && wasLatest && shot.frame > frame))
    present(shot.frame);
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
  if (wish.follow && reel) seek(Math.max(reel.chosen[0], ...shots.keys()));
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
  Home: () => reel && seek(reel.chosen[0]),
  End: () => reel && seek(lastOf(reel.chosen)),
};
/** On the slider, which would otherwise stop in a gap. */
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
    if (shots.size) paint({ detail: undefined, backdrop: undefined });
    shots.forEach(drop);
    shots.clear();
    [reel, frame, ended, ui.bar.hidden] = [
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
    if (state !== "done" || !reel) return;
    if (wish.follow) write("state", "Waiting for the next frame");
    else if (reel.video && (playing || ended)) write("state", "Ready to play");
  },
});
