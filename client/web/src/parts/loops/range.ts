/** Range and Follow: which frames the user has asked for. They are kept for each picture. */

import type { Playback, Playlist } from "../../api";
import { notify } from "../../page/dom";
import { followStill } from "../../page/follow";
import { recall, remember } from "../../page/settings";
import * as ui from "./controls";

type Wish = Pick<Playback, "from" | "to" | "step" | "follow">;

const USUAL_CAP = "4";
const MOST_FRAMES = 1 << 24;
const { from, to, step, cap } = ui.fields;

export let wish: Wish = { step: 1 };
let name = "";
let playlist: Playlist | undefined;
let refusal = "";
let changed = () => {};

function showRemark() {
  const [start, stop] = playlist?.alike ?? [0, 0];
  const isPart = playlist && stop - start < playlist.total;
  const together = `Frames ${Math.min(start, playlist?.chosen[0] ?? 0) + 1} to ${stop} can be played together.`;
  ui.remark.textContent = refusal || (isPart ? together : "");
}

/** A field that is wrong is marked, and the frames stay as they were. */
function refuse(field?: HTMLInputElement, words = "") {
  for (const each of Object.values(ui.fields)) each.ariaInvalid = `${each === field}`;
  refusal = words;
  showRemark();
}

function show() {
  const numbered = (frame?: number) => (frame === undefined ? "" : `${frame + 1}`);
  [from.value, to.value, step.value] = [numbered(wish.from), numbered(wish.to), `${wish.step}`];
  ui.follow.ariaPressed = followStill.ariaPressed = `${!!wish.follow}`;
  refuse();
}

function change(changes: Partial<Wish>) {
  wish = { ...wish, ...changes };
  remember(`frames ${name}`, wish);
  show();
  changed();
}

/** Returns the field that is wrong and why, if any is. */
function faultIn(total: number): [HTMLInputElement, string] | undefined {
  for (const field of [from, to, step]) {
    const value = field.valueAsNumber;
    if (field.validity.badInput || (field.value && !(Number.isInteger(value) && value >= 1)))
      return [field, "Give a whole number, from 1 up."];
  }
  const [first, last] = [from.valueAsNumber, to.valueAsNumber];
  if (first > last)
    return [to, `The first frame, ${first}, is after the last, ${last}. Swap them, or empty one.`];
  if (first > total) return [from, `There is no frame ${first}. The latest is ${total}.`];
}

function readRange() {
  const fault = faultIn(playlist?.total ?? MOST_FRAMES);
  if (fault) return refuse(...fault);
  const [first, last, every = 0] = [from, to, step].map(({ value }) =>
    value ? Math.min(+value, MOST_FRAMES) - 1 : undefined,
  );
  // With a last frame, or with only some frames, a new scan might not be among those chosen.
  const follow = last === undefined && !every ? wish.follow : undefined;
  change({ from: first, to: last, step: every + 1, follow });
}

const capInBytes = () => 1000 * (cap.valueAsNumber >= 1 ? cap.valueAsNumber : +USUAL_CAP);

export function toggleFollow() {
  change(wish.follow ? { follow: undefined } : { to: undefined, step: 1, follow: capInBytes() });
}

export const clearRange = () => change({ from: undefined, to: undefined, step: 1 });

export function recallRange(next: string) {
  [name, playlist] = [next, undefined];
  wish = recall<Wish>(`frames ${name}`) ?? { step: 1 };
  wish.follow &&= capInBytes();
  show();
}

export function fitRange(next: Playlist) {
  playlist = next;
  const { video, chosen } = playlist;
  ui.follow.hidden = (cap.parentElement as HTMLElement).hidden = video;
  from.placeholder = `${chosen[0] + 1}`;
  showRemark();
  if (video && wish.follow) toggleFollow();
  if (!playlist.isRangeGone || wish.to === undefined) return;
  notify("The server no longer has the frames under Range. These are the latest.");
  clearRange();
}

export function watchRange(onChange: () => void) {
  changed = onChange;
  ui.remark.role = "alert";
  from.onchange = to.onchange = step.onchange = readRange;
  cap.value = recall("follow") ?? USUAL_CAP;
  cap.onchange = () => {
    if (!(cap.valueAsNumber >= 1)) return refuse(cap, "Allow at least 1 kB for each frame.");
    remember("follow", cap.value);
    change({ follow: wish.follow && capInBytes() });
  };
}
