"""The viewer with a loop open."""

import re

import numpy as np
from playwright.sync_api import expect

from tests.support.viewer import Viewer

# Each change of the player's counter, each bitmap's width, and the most that were ever open.
# Also the frames in the order of their first bitmaps, and the times that the stage went blank.
_WATCH = """
window.counted = [];
window.widths = [];
window.mostBitmaps = 0;
window.arrivals = new Set();
window.blanks = 0;
let wasDrawn = false;
setInterval(() => {
  const stage = document.querySelector("canvas");
  if (!stage?.width) return;
  const { data } = stage.getContext("2d").getImageData(stage.width / 2, stage.height / 2, 1, 1);
  const isDrawn = data[3] > 0;
  blanks += wasDrawn && !isDrawn;
  wasDrawn = isDrawn;
}, 50);
new MutationObserver(() => {
  const words = document.querySelector("[aria-label=Player] span")?.textContent;
  if (words && words !== counted.at(-1)) counted.push(words);
}).observe(document, { subtree: true, childList: true });
const bitmaps = new Set();
window.Worker = class extends Worker {
  constructor(url) {
    super(url);
    this.addEventListener("message", ({ data: { rendered } }) => {
      for (const each of bitmaps) if (!each.width) bitmaps.delete(each);
      if (rendered) arrivals.add(rendered.frame + 1);
      if (rendered) widths.push(rendered.detail.bitmap.width);
      if (rendered) mostBitmaps = Math.max(mostBitmaps, bitmaps.add(rendered.detail.bitmap).size);
    });
  }
};
"""


class Player(Viewer):
    @classmethod
    def at(cls, context, url, budget=None):
        """`budget` is in kB."""
        page = context.new_page()
        page.add_init_script(_WATCH)
        player, (home, _, name) = cls(page), url.partition("#")
        if budget:
            page.goto(home)
            player.keep_for_offline()  # The budget is for the frames alone.
            page.reload()
            player.set_option("Budget, kB", budget)
        page.goto(f"{home}#{name}")
        return player

    @property
    def counted(self):
        return self.page.evaluate("counted")

    @property
    def most_bitmaps(self):
        return self.page.evaluate("mostBitmaps")

    @property
    def bitmap_widths(self):
        return self.page.evaluate("widths")

    @property
    def blanks(self):
        return self.page.evaluate("blanks")

    def arrivals(self, after=0):
        """The frames that have come, counted from 1, in the order in which they did."""
        return [number for number in self.page.evaluate("[...arrivals]") if number > after]

    def plays(self, numbers):
        """Wait until just these frames, counted from 1, come up in turn."""
        self.page.evaluate("counted.length = 0")
        wanted = " ".join(map(str, [*numbers, numbers[0]]))
        for _ in range(600):
            played = " ".join(words.split()[0] for words in self.counted)
            if f" {wanted} " in f" {played} ":
                return
            self.page.wait_for_timeout(50)
        raise AssertionError(f"it played {played}")

    def is_at(self, number):
        counter = self.page.locator("[aria-label=Player] span")
        expect(counter).to_have_text(re.compile(f"^{number} /"))

    def choose(self, **fields):
        """By the start of each field's label."""
        self.press("Range")
        for label, value in fields.items():
            field = self.page.get_by_label(re.compile(f"^{label} "))
            field.fill(str(value))
            field.press("Enter")
        self.press("Range")

    def shows_each(self, region, frames, rms_error):
        """Step through the chosen frames from the first. `frames` are whole pictures."""
        x, y, width, height = region
        self.stage.press("Home")
        for frame in frames:
            self.comes_to_show(
                region, np.atleast_3d(frame)[y : y + height, x : x + width, 0], rms_error
            )
            self.stage.press(".")
