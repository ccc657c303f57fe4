"""The viewer's player in Chromium: frames drawn while packets arrive, and a video's stalls."""

import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from skydrip.imaging.formats import ReadOptions, open_clip
from skydrip.linksim import PROFILES, Relay
from tests.support.chromium import launch, open_picture, profile_of

from .results import SAMPLED, Result, Scenes
from .wire import Bench

SECONDS = 10
TOP_SPEED = "8"
BRIEFING = ReadOptions(size=(128, 128), rate=8, grey=True)
# A frame counts when the stage is drawn with another bitmap and number than the time before.
_WATCH = """
window.drawn = [];
const { drawImage } = CanvasRenderingContext2D.prototype;
let last;
CanvasRenderingContext2D.prototype.drawImage = function (bitmap, ...place) {
  const frame = document.querySelector("[aria-label=Frame]")?.value;
  if (this.canvas.id === "stage" && bitmap !== last && frame !== drawn.at(-1)?.[1]) {
    drawn.push([performance.now() / 1000, frame, window.held]);
    window.drafts = bitmap.width < 512 ? drawn.length : (window.drafts ?? 0);
  }
  drawImage.call(this, (last = bitmap), ...place);
};
"""


def _drawn(page: Page) -> list[tuple[float, str, int]]:
    """Each frame's time in seconds, its number, and the bytes then held."""
    return [*map(tuple, page.evaluate("drawn"))]


def _loop(browser: Browser, relay: Relay) -> Iterator[Result]:
    with profile_of(browser, _WATCH) as context:
        page = open_picture(context, f"http://127.0.0.1:{relay.port}/", "loop", budget=10_000)
        page.get_by_label("Speed").select_option(TOP_SPEED)
        # The first frames are drafts, of less than full size.
        while page.evaluate("drawn.length - (window.drafts ?? 0)") < 32:
            page.wait_for_timeout(100)
        page.evaluate("drawn.length = 0")
        page.wait_for_timeout(1000 * SECONDS)
        (start, _, before), *_, (end, _, after) = drawn = _drawn(page)
        if "Receiving" not in page.locator("#state").inner_text():
            raise RuntimeError("the packets ended before the measurement did")
    longest = max(later[0] - earlier[0] for earlier, later in pairwise(drawn))
    detail = f"while {(after - before) / 1000:.0f} kB came; longest wait {1000 * longest:.0f} ms"
    rate = (len(drawn) - 1) / (end - start)
    yield Result("Playback in Chromium, frames a second", rate, 15, detail, at_least=True)


def _video(browser: Browser, relay: Relay, frames: int) -> Iterator[Result]:
    """With the player already on the device."""
    url = f"http://127.0.0.1:{relay.port}/"
    with profile_of(browser, _WATCH) as context:
        first = open_picture(context, url, "loop", budget=2)
        first.get_by_label("Speed").wait_for(timeout=120_000)
        first.close()
        page = open_picture(context, url, "briefing", budget=10_000)
        opened = page.evaluate("performance.now() / 1000")
        page.get_by_text(f"{frames} / {frames}").wait_for(timeout=120_000)
        times = [time for time, _, _ in _drawn(page)]
    late = max(later - earlier for earlier, later in pairwise(times)) - 1 / 8
    detail = f"on narrowband; {len(times)} of {frames} frames drawn"
    yield Result("Video in Chromium: start, s", times[0] - opened, 4, detail).stands_at(
        4.01, SAMPLED
    )
    yield Result("Video in Chromium: longest stall, s", max(0, late), 1 / 8, "under a frame's time")


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        bench, browser = Bench(Path(folder)), launch(playwright)
        try:
            with open_clip(sorted(scenes.data.glob("bench/loop-seviri/*.png"))) as clip:
                bench.server.library.add("loop", clip)
            with open_clip([scenes.data / "loops" / "carphone.mp4"], None, BRIEFING) as clip:
                frames = bench.server.library.add("briefing", clip).frames
            with bench.relay(PROFILES["certus"]) as relay:
                yield from _loop(browser, relay)
            with bench.relay(PROFILES["narrowband"]) as relay:
                yield from _video(browser, relay, frames)
        finally:
            browser.close()
            bench.server.stop()
