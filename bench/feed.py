"""A feed of 72 scans in the viewer, over `narrowband`: how soon the newest shows, and a new one."""

import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from skydrip.codec import Meaning, Raster, read_raster
from skydrip.linksim import PROFILES
from tests.support.chromium import launch, open_picture, profile_of

from .results import Result, Scenes
from .wire import Bench

SCANS = 72
FOLLOWED = 3
INTERVAL = timedelta(minutes=15)
START = datetime(2024, 6, 1, tzinfo=UTC)
# The viewer writes a frame's time as it puts the frame on screen. Every packet counts, in any
# frame, and the worker reports them every 50 ms, so the count is read a little later.
_WATCH = """
window.heldAt = {};
new MutationObserver(() => {
  const words = document.querySelector("canvas") && document.getElementById("time")?.textContent;
  const isPlayer = document.querySelector("[aria-label=Player]:not([hidden])");
  if (!words || !isPlayer || words in heldAt) return;
  heldAt[words] = null;
  setTimeout(() => { heldAt[words] = held; }, 100);
}).observe(document, { subtree: true, childList: true });
"""


def _append(bench: Bench, frames: list[Raster], number: int) -> str:
    """Store a scan, and return its time as the viewer words it. The frames run to and fro."""
    last = len(frames) - 1
    samples = frames[abs((number + last) % (2 * last) - last)].samples
    taken = START + number * INTERVAL
    bench.server.library.add("feed", Raster(samples, Meaning(time=taken)), append=number > 0)
    return f"{taken:%Y-%m-%d %H:%M} UTC"


def _held_when_shown(page: Page, taken: str) -> int:
    deadline = time.monotonic() + 120
    while not (held := page.evaluate("(taken) => heldAt[taken]", taken)):
        if time.monotonic() > deadline:
            raise RuntimeError(f"the scan of {taken} was never shown")
        page.wait_for_timeout(50)
    return int(held)


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    frames = [read_raster(path) for path in sorted(scenes.data.glob("bench/loop-seviri/*.png"))]
    waits = []
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        bench, browser = Bench(Path(folder)), launch(playwright)
        try:
            *_, newest = (_append(bench, frames, number) for number in range(SCANS))
            with bench.relay(PROFILES["narrowband"]) as relay, profile_of(browser, _WATCH) as tabs:
                tabs.set_default_timeout(120_000)
                # With this budget, earlier scans are still coming when each new one is stored.
                page = open_picture(tabs, f"http://127.0.0.1:{relay.port}/", "feed", budget=1000)
                held = _held_when_shown(page, newest)
                page.get_by_role("button", name="Follow").click()
                for number in range(SCANS, SCANS + FOLLOWED):
                    page.wait_for_timeout(4000)
                    taken = _append(bench, frames, number)
                    stored = time.monotonic()
                    _held_when_shown(page, taken)
                    waits.append(time.monotonic() - stored)
        finally:
            browser.close()
            bench.server.stop()
    yield Result(f"The newest of {SCANS} scans on screen: image bytes", held, 3000)
    detail = f"the longest of {', '.join(f'{wait:.1f}' for wait in waits)}"
    yield Result("Follow: from storing a scan to showing it, s", max(waits), 10, detail)
