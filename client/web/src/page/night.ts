/** The red night mode. The style sheet does the work, for the picture too. */

import { element, onClick } from "./dom";
import { paint } from "./painter";
import { recall, remember } from "./settings";

const { classList } = document.documentElement;

export const isNight = () => classList.contains("night");

function setNight(on: boolean) {
  element("night").ariaPressed = `${classList.toggle("night", on)}`;
}

onClick("night", () => {
  setNight(!isNight());
  remember("night", isNight());
  paint();
});
setNight(!!recall("night"));
