/** The Map button and its panel: what is drawn, the user's position, and a box in degrees. */

import { element, make } from "../../page/dom";
import { addPanel } from "../../page/panels";
import { recall, remember } from "../../page/settings";
import { readBounds, readPlace, spell, spellPlace } from "./angles";
import type { Place } from "./earth";
import type { Bounds } from "./finder";

interface Choices {
  coasts: boolean;
  graticule: boolean;
  position: boolean;
  /** It stays in this browser. */
  place?: Place;
}

export const choices = recall<Choices>("map") ?? { coasts: true, graticule: true, position: true };
export const button = make("button", { hidden: true }, "Map");
export const report = make("p", { role: "status" });
/** Each may throw a sentence for the user. */
export const reactions = { changed() {}, placed() {}, boxed(_bounds: Bounds) {} };

const panel = make("aside", { className: "card", ariaLabel: "Map" });

export const showPanel = addPanel(button, panel, () => report.replaceChildren());

function attempt(action: () => void) {
  report.textContent = "";
  try {
    action();
  } catch (error) {
    report.textContent = (error as Error).message;
    report.scrollIntoView({ block: "nearest" });
  }
}

function choose(changes: Partial<Choices>) {
  remember("map", Object.assign(choices, changes));
  reactions.changed();
}

function toggle(name: "coasts" | "graticule" | "position", words: string) {
  const box = make("input", { type: "checkbox", checked: choices[name] });
  box.onchange = () => choose({ [name]: box.checked });
  return make("label", {}, words, box);
}

function entry(words: string, placeholder: string, verb: string, take: (text: string) => void) {
  const field = make("input", { ariaLabel: words, placeholder, autocomplete: "off" });
  field.spellcheck = false;
  field.style.cssText = "flex:1 1 100%;width:0;text-align:left";
  const form = make("form", {}, make("small", {}, words), field, make("button", {}, verb));
  form.style.cssText = "display:flex;flex-wrap:wrap;gap:6px;margin:6px 0";
  form.onsubmit = (event) => {
    event.preventDefault();
    field.after(report);
    attempt(() => take(field.value));
  };
  return [form, field] as const;
}

function setPlace(place?: Place) {
  choose({ place });
  typed.value = place ? spellPlace(place) : "";
  if (place) reactions.placed();
}

const [placing, typed] = entry("My position", "26 30.5N 80 10W", "Set", (text) =>
  setPlace(text.trim() ? readPlace(text) : undefined),
);
/** The box that was last questioned. Choosing it again takes it. */
let questioned = "";

function chooseBox(text: string) {
  const bounds = readBounds(text);
  const width = bounds[2] - bounds[0];
  // A box that goes more than half round the Earth is most often a slip.
  if (width > 180 && width < 360 && text !== questioned) {
    questioned = text;
    throw Error(
      `Are west and east swapped? That box is ${Math.round(width)}° wide, eastward from ` +
        `${spell(((bounds[0] + 540) % 360) - 180, "EW")}. Press Choose again to take it as it is.`,
    );
  }
  questioned = "";
  reactions.boxed(bounds);
}

const [boxing] = entry("Box: west, south, east, north", "90W, 22N, 82W, 30N", "Choose", chooseBox);

function askDevice() {
  typed.after(report);
  report.textContent = "Asking this device…";
  navigator.geolocation.getCurrentPosition(
    ({ coords }) => attempt(() => setPlace([coords.longitude, coords.latitude])),
    () => {
      report.textContent = "This device does not tell its position. Type it instead.";
    },
    { enableHighAccuracy: true, timeout: 60_000 },
  );
}

if (choices.place) typed.value = spellPlace(choices.place);
if (isSecureContext) {
  placing.append(make("button", { type: "button", onclick: askDevice }, "From this device"));
}
report.style.cssText = "flex:100%;color:#fa4";
panel.append(
  toggle("coasts", "Coastlines"),
  toggle("graticule", "Graticule"),
  toggle("position", "Show my position"),
  placing,
  boxing,
  make("small", {}, "Coastlines by Natural Earth. Not for navigation."),
);
element("zoom").append(button);
