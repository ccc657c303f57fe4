"""The viewer in Chromium: bytes of visits and of coastlines, and the full disc's load on a tab."""

import contextlib
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil
from playwright.sync_api import Browser, Page, sync_playwright

from skydrip.codec import read_raster
from skydrip.linksim import Relay
from tests.support.chromium import launch, open_picture, profile_of, set_budget

from .results import SAMPLED, Result, Scenes
from .wire import Bench

LAN_NAME = "boat.test"
SOURCES = {"conus": "C-M6C09", "gulf": "M1-M3C13", "coast": "M1-M6C13", "twin": "M1-M6C07"}
# Addresses in the viewer: a whole picture, then closer and closer.
VIEWS = ("conus", "conus/1700,100,700,500", "gulf", "gulf/330,60,160,120", "coast")
_HAS_COAST = """(canvas) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.some((red, at) => at % 4 === 0 && red > data[at + 2] + 100);
}"""
_WATCH = """
window.longest = 0;
new PerformanceObserver((list) => {
  for (const task of list.getEntries()) longest = Math.max(longest, task.duration);
}).observe({ type: "longtask" });
"""


def _settle(page: Page, state: str) -> None:
    page.wait_for_timeout(600)
    page.locator("#state", has_text=state).wait_for(timeout=120_000)


def _carried(relay: Relay) -> int:
    return relay.bytes_up + relay.bytes_down


def _fetch_parts(page: Page) -> None:
    """Allow each part that is over the budget, until the map has come."""
    allow = page.get_by_role("button", name="Fetch it")
    done = page.get_by_role("button", name="Map")
    while not done.is_visible():
        allow.or_(done).first.wait_for(timeout=120_000)
        if allow.is_visible():
            allow.click()


def _visits(browser: Browser, relay: Relay, host: str, name: str = "michael") -> list[int]:
    """Of a first visit and a second: all bytes both ways but the packets."""
    totals = [_carried(relay)]
    with profile_of(browser, _WATCH) as context:
        for _ in range(2):
            page = open_picture(context, f"http://{host}:{relay.port}/", name, budget=3.5)
            if name in SOURCES:
                _fetch_parts(page)
            _settle(page, "Budget used")
            page.wait_for_timeout(3000)  # A browser may still ask after its service worker.
            if not page.evaluate("held"):
                raise RuntimeError(f"the budget brought nothing of {name}")
            totals.append(_carried(relay) - page.evaluate("held"))
            page.close()
    return [totals[1] - totals[0], totals[2] - totals[1]]


def _used(page: Page, budget: float) -> float:
    """Return Used to the byte, from its bar. The words have only whole kilobytes."""
    return 1000 * budget * float(page.locator("#spent").evaluate("bar => bar.value"))


def _miscount(browser: Browser, relay: Relay, host: str, budget: float, state: str) -> float:
    """By how many percent Used is off, for a GOES picture opened from the list."""
    with profile_of(browser, _WATCH) as context:
        page = context.new_page()
        page.goto(f"http://{host}:{relay.port}/")
        set_budget(page, budget)
        page.wait_for_timeout(2000)
        carried, used = _carried(relay), _used(page, budget)
        page.get_by_role("link", name="gulf").click()
        _settle(page, state)
        if state == "View is sharp":
            page.locator("#stage").press("Enter")
            page.get_by_role("button", name="Exact").click()
            page.get_by_text("is exact").wait_for(timeout=120_000)
        page.wait_for_timeout(3000)
        return 100 * ((_used(page, budget) - used) / (_carried(relay) - carried) - 1)


def _counting(browser: Browser, relay: Relay) -> Result:
    errors = {
        f"{place}, {budget} kB": _miscount(browser, relay, host, budget, state)
        for place, host in (("loopback", "127.0.0.1"), ("LAN", LAN_NAME))
        for budget, state in ((5, "Budget used"), (20, "Budget used"), (1000, "View is sharp"))
    }
    detail = "by budget: " + "; ".join(f"{case} {error:+.1f}" for case, error in errors.items())
    return Result("Used against the link's count, %", max(map(abs, errors.values())), 5, detail)


def _first_and_later(browser: Browser, relay: Relay) -> Iterator[Result]:
    hosts = ("127.0.0.1", LAN_NAME)
    plain, goes = (
        [_visits(browser, relay, host, name) for host in hosts] for name in ("michael", "gulf")
    )
    for what, visits, visit, bar in (
        ("First visit", plain, 0, 40_000),
        ("First visit with a GOES file", goes, 0, 56_000),
        ("Later visit", plain, 1, 1000),
    ):
        local, lan = (each[visit] for each in visits)
        detail = f"loopback {local:,}, plain HTTP on a LAN {lan:,}"
        yield Result(f"{what}: bytes besides packets", max(local, lan), bar, detail)


def _coastlines(browser: Browser, relay: Relay, url: str, views: tuple[str, ...]) -> list[int]:
    """For each view in turn, all bytes both ways from ticking Coastlines once it is sharp."""
    costs = []
    with profile_of(browser, _WATCH) as context:
        page = open_picture(context, url, "gulf", budget=3.5)  # Too little for a sheet.
        _fetch_parts(page)
        tick, button = page.get_by_label("Coastlines"), page.get_by_role("button", name="Map")
        button.click()
        tick.uncheck()
        set_budget(page, 10_000)
        button.click()
        for view in views:
            tick.uncheck()
            page.goto(f"{url}#{view}")
            _settle(page, "View is sharp")
            if not tick.is_visible():
                button.click()
            before = _carried(relay)
            tick.check()
            page.wait_for_timeout(4000)
            if not page.locator("#stage").evaluate(_HAS_COAST):
                raise RuntimeError(f"{view} shows no coastline")
            costs.append(_carried(relay) - before)
    return costs


@contextlib.contextmanager
def _skydrip_view(relay: Relay) -> Iterator[str]:
    command = [sys.executable, "-m", "skydrip.cli", "view", f"127.0.0.1:{relay.port}"]
    with subprocess.Popen(
        [*command, "--port", "0", "--no-browser"], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            line = next(line for line in process.stdout or () if " is at " in line)
            yield line.partition(" is at ")[2].split()[0]
        finally:
            process.terminate()


def _overlay(browser: Browser, relay: Relay) -> Iterator[Result]:
    url = f"http://127.0.0.1:{relay.port}/"  # A browser's headers are longest on loopback.
    *costs, twin, again = _coastlines(browser, relay, url, (*VIEWS, "twin", VIEWS[0]))
    yield Result("Coastlines: bytes for a view", max(costs), 2000, f"of {costs}")
    yield Result("Coastlines: bytes for a grid that has them", twin + again, 0)
    with _skydrip_view(relay) as url:
        local = _coastlines(browser, relay, url, VIEWS[2:])
    yield Result("Coastlines: bytes under skydrip view", sum(local), 0)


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
    with profile_of(browser, _WATCH) as context:
        page, memory = open_picture(context, url, "disc", budget=10_000), Memory(0, 0)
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
            for name, pattern in SOURCES.items():
                (path,) = scenes.data.glob(f"sources/*Rad{pattern}*")
                bench.server.library.add(name, read_raster(path))
            with bench.relay() as relay:
                yield from _first_and_later(browser, relay)
                yield _counting(browser, relay)
                yield from _overlay(browser, relay)
            memory, longest = _zoom_into_disc(browser, bench.server.url)
        finally:
            browser.close()
            bench.server.stop()
    detail = f"proportional set size; resident, with shared pages in full, {memory.resident:.0f}"
    what = "The full disc in a tab: memory, MB"
    yield Result(what, memory.proportional, 300, detail).stands_at(288, SAMPLED)
    yield Result("The full disc in a tab: longest task, ms", longest, 100, "0 means none over 50")
