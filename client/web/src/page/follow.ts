/** Follow, for a feed of one scan. The server sends that as a still, which has no player. */

import { element, make } from "./dom";
import { extras, use } from "./parts";
import { recall } from "./settings";

/** A flag in the first byte of a meaning. Every frame of a feed has a time. */
const HAS_TIME = 4;

export const followStill = make(
  "button",
  { hidden: true, onclick: async () => (await use<{ follow(): void }>("loops")).follow() },
  "Follow",
);

element("pause").before(followStill);
extras.push({
  opened(name, picture) {
    followStill.hidden = !picture || !(picture.meaning[0] & HAS_TIME);
    if (picture && recall<{ follow?: number }>(`frames ${name}`)?.follow) use("loops");
  },
});
