"""The viewer in a browser, used as a person would: by what it shows and by its labels."""

import base64
import contextlib
import io
import re

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from .servers import PATIENCE

LAPTOP = {"viewport": {"width": 900, "height": 640}}
PHONE = {
    "viewport": {"width": 360, "height": 700},
    "device_scale_factor": 2,
    "is_mobile": True,
    "has_touch": True,
}
expect.set_options(timeout=1000 * PATIENCE // 2)

_WATCH = """
addEventListener("skydrip", (event) => { window.showing = event.detail; });
addEventListener("securitypolicyviolation", (event) => reportError(Error(event.violatedDirective)));
"""


@contextlib.contextmanager
def visiting(browser, device=LAPTOP):
    """A browser profile of its own. Any script error or breach of the page's policy fails."""
    errors = []
    with browser.new_context(**device) as context:
        context.set_default_timeout(1000 * PATIENCE // 2)
        context.add_init_script(_WATCH)
        context.on("weberror", lambda error: errors.append(error.error))
        yield context
    assert errors == [], errors


class Viewer:
    """`page` may also be a frame."""

    def __init__(self, page):
        self.page = page
        self.stage = page.locator("canvas").first

    @classmethod
    def at(cls, context, url):
        page = context.new_page()
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(url)
        return cls(page)

    def press(self, label):
        self.page.get_by_role("button", name=re.compile(f"^{label}")).click()

    def says(self, words):
        expect(self.page.get_by_text(re.compile(words)).filter(visible=True).first).to_be_visible()

    def is_in_state(self, words):
        expect(self.page.locator("#state")).to_contain_text(words)

    def set_option(self, label, value):
        self.press("More")
        self.page.get_by_label(label, exact=True).filter(visible=True).fill(str(value))
        self.press("More")

    def keep_for_offline(self):
        self.press("More")
        self.press("Keep for offline")
        self.says("The whole viewer is kept")
        self.press("More")
        self.press("OK")

    @property
    def showing(self):
        """The picture's name, the bytes held, the point at the centre and the scale."""
        return self.page.evaluate("showing")

    @property
    def stage_box(self):
        return self.stage.bounding_box()

    def holds(self, size):
        # Polled from outside, since the page's policy forbids evaluating text.
        while self.page.evaluate("window.showing?.held ?? 0") < size:
            self.page.wait_for_timeout(30)

    def on_screen(self, x, y):
        box, showing = self.stage_box, self.showing
        across, down = (
            (at - showing[axis]) * showing["scale"] for axis, at in (("x", x), ("y", y))
        )
        a, b, c, d = showing.get("orientation", (1, 0, 0, 1))  # The released viewer turns nothing.
        right, down = (a * across, d * down) if a else (c * down, b * across)
        return box["x"] + box["width"] / 2 + right, box["y"] + box["height"] / 2 + down

    def drag(self, start, end):
        mouse = self.page.mouse
        mouse.move(*start)
        mouse.down()
        mouse.move(*end, steps=3)
        mouse.up()

    def corners(self, region):
        x, y, width, height = region
        return self.on_screen(x + 0.5, y + 0.5), self.on_screen(x + width - 0.5, y + height - 0.5)

    def draw_box(self, region):
        self.press("Box")
        self.drag(*self.corners(region))

    def _stage_as_url(self):
        return self.stage.evaluate(
            """async (canvas) => {
                await new Promise(requestAnimationFrame);
                return canvas.toDataURL();
            }"""
        )

    def screen(self):
        """The stage as RGBA, in device pixels."""
        png = base64.b64decode(self._stage_as_url().partition(",")[2])
        return np.asarray(Image.open(io.BytesIO(png)))

    def shown(self, region):
        """What the screen has at the middle of each pixel of a region."""
        x, y, width, height = region
        screen, box = self.screen(), self.stage_box
        across, down = self.on_screen(x + np.arange(width) + 0.5, y + np.arange(height) + 0.5)
        ratio = screen.shape[1] / box["width"]
        rows, columns = (down - box["y"]) * ratio, (across - box["x"]) * ratio
        return screen[np.ix_(rows.astype(int), columns.astype(int))]

    def comes_to_show(self, region, truth, rms_error):
        for _ in range(50):
            error = np.sqrt(np.mean((self.shown(region)[:, :, 0] - truth.astype(float)) ** 2))
            if error <= rms_error:
                return
            self.page.wait_for_timeout(100)
        raise AssertionError(f"the screen is still {error:.1f} levels from the picture")

    def reading(self, x, y):
        """The words for a pixel under the cursor."""
        self.page.mouse.move(*self.on_screen(x + 0.5, y + 0.5))
        words = self.page.locator("#pixel")
        expect(words).to_contain_text(f"x {x}, y {y}:")
        return words.inner_text()

    def make_exact(self):
        self.stage.press("Enter")
        self.press("Exact")
        self.says("is exact")
        self.press("Close")

    def save(self, mode="RGB"):
        self.press("More")
        with self.page.expect_download() as download:
            self.press("Save PNG")
        self.press("More")
        return np.asarray(Image.open(download.value.path()).convert(mode))
