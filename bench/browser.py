"""The browser's decoder in Chromium, beside Python's. It needs Node, to build from source."""

import base64
import time
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import sync_playwright

from skydrip.codec import decode, encode
from skydrip.linksim import PROFILES
from tests.support.chromium import built, launch

from .results import TIMED, Result, Scenes, summarise

REPEATS = 4
LINK_MULTIPLE = 5


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    rates, ratios = {}, {}
    with sync_playwright() as playwright, launch(playwright) as browser:
        page = browser.new_page()
        page.add_script_tag(content=built("scripts/harness.ts"))
        for name, raster in scenes.all.items():
            file = encode(raster)
            text = base64.b64encode(file).decode()
            in_chromium, in_python = [], []
            for _ in range(REPEATS):  # In turns, so that a busy spell hits both.
                in_chromium += page.evaluate("it => decode('time', it)", text)
                start = time.perf_counter()
                decode(file)
                in_python.append(time.perf_counter() - start)
            rates[name] = len(file) / min(in_chromium) / 1000
            ratios[name] = min(in_chromium) / min(in_python)
    slowest = min(rates, key=rates.__getitem__)
    bar = LINK_MULTIPLE * PROFILES["certus"].down_rate / 8000
    detail = f"{slowest}; up to {max(rates.values()):.0f}"
    what = "Decode in Chromium, slowest scene, kB/s"
    yield Result(what, rates[slowest], bar, detail, True).stands_at(123, TIMED)
    yield summarise("Decode in Chromium, x Python's time", ratios, 3).stands_at(4.0, TIMED)
