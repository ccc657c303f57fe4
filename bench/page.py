"""The viewer in Chromium: bytes of a first and a later visit, and the full disc's load on a tab."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil
from playwright.sync_api import Browser, BrowserContext, Page, sync_playwright

from skydrip.codec import read_raster
from skydrip.linksim import Relay

from .chromium import launch
from .results import Result, Scenes
from .wire import Bench

LAN_NAME = "boat.test"
_WATCH = """
addEventListener("skydrip", (event) => { window.held = event.detail.held; });
window.longest = 0;
new PerformanceObserver((list) => {
  for (const task of list.getEntries()) longest = Math.max(longest, task.duration);
}).observe({ type: "longtask" });
"""


@contextlib.contextmanager
def _profile(browser: Browser) -> Iterator[BrowserContext]:
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        context.add_init_script(_WATCH)
        yield context


def _open(context: BrowserContext, url: str, name: str, budget: float) -> Page:
    page = context.new_page()
    page.goto(url)
    page.get_by_role("button", name="More").click()
    page.get_by_label("Budget, kB").fill(str(budget))
    page.get_by_role("link", name=name).click()
    return page


def _settle(page: Page, state: str) -> None:
    page.wait_for_timeout(600)
    page.locator("#state", has_text=state).wait_for(timeout=120_000)


def _visits(browser: Browser, relay: Relay, host: str) -> list[int]:
    """Of a first visit and a second: all bytes both ways but the packets."""
    totals = [relay.bytes_up + relay.bytes_down]
    with _profile(browser) as context:
        for _ in range(2):
            page = _open(context, f"http://{host}:{relay.port}/", "michael", budget=2.5)
            _settle(page, "Budget used")
            page.wait_for_timeout(3000)  # A browser may still ask after its service worker.
            totals.append(relay.bytes_up + relay.bytes_down - page.evaluate("held"))
            page.close()
    return [totals[1] - totals[0], totals[2] - totals[1]]


class Memory(NamedTuple):
    """In MB, of the renderer that holds the page and its worker."""

    proportional: float  # Pages that Chromium's processes share are divided among them.
    resident: float  # They count in full, about 125 MB of Chromium's own program among them.


def _tab_memory() -> Memory:
    children = psutil.Process().children(recursive=True)
    tabs = [child for child in children if "--type=renderer" in " ".join(child.cmdline())]
    return max(
        Memory(use.pss / 1e6, use.rss / 1e6) for use in map(psutil.Process.memory_full_info, tabs)
    )


def _zoom_into_disc(browser: Browser, url: str) -> tuple[Memory, float]:
    with _profile(browser) as context:
        page, memory = _open(context, url, "disc", budget=10_000), Memory(0, 0)
        page.mouse.move(800, 380)
        for _ in range(9):
            _settle(page, "View is sharp")
            memory = max(memory, _tab_memory())
            page.mouse.wheel(0, -300)
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Exact").click()
        page.get_by_text("is exact").wait_for()
        return max(memory, _tab_memory()), page.evaluate("longest")


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        bench = Bench(Path(folder))
        browser = launch(playwright, f"--host-resolver-rules=MAP {LAN_NAME} 127.0.0.1")
        try:
            bench.server.library.add("michael", scenes.grey["michael-ir"])
            bench.server.library.add("disc", read_raster(scenes.full_disc))
            with bench.relay() as relay:
                local, lan = (_visits(browser, relay, host) for host in ("127.0.0.1", LAN_NAME))
            memory, longest = _zoom_into_disc(browser, bench.server.url)
        finally:
            browser.close()
            bench.server.stop()
    for visit, (what, bar) in enumerate((("First", 36_000), ("Later", 1000))):
        detail = f"loopback {local[visit]:,}, plain HTTP on a LAN {lan[visit]:,}"
        yield Result(
            f"{what} visit: bytes besides packets", max(local[visit], lan[visit]), bar, detail
        )
    detail = f"proportional set size; resident, with shared pages in full, {memory.resident:.0f}"
    yield Result("The full disc in a tab: memory, MB", memory.proportional, 300, detail)
    yield Result("The full disc in a tab: longest task, ms", longest, 100, "0 means none over 50")
