"""A real Chromium, the viewer in it, and scripts built from source. The tests use these too."""

import contextlib
import shutil
import subprocess
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from playwright.sync_api import Browser, BrowserContext, Page, Playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")
WEB = Path(__file__).resolve().parents[2] / "client" / "web"
_HELD = 'addEventListener("skydrip", (event) => { window.held = event.detail.held; });'
_BUILD = """
import { buildScript } from "./scripts/worker.mjs";
process.stdout.write(await buildScript(process.argv[1]));
"""


def launch(playwright: Playwright, *arguments: str) -> Browser:
    """Start the Chromium on PATH, or else Playwright's own, with more command-line `arguments`."""
    found = next(filter(None, map(shutil.which, NAMES)), None)
    return playwright.chromium.launch(
        executable_path=found, args=["--disable-gpu", "--disable-quic", *arguments]
    )


@cache
def built(entry: str) -> str:
    """`entry` is a path within client/web."""
    command = ["node", "--input-type=module", "--eval", _BUILD, entry]
    return subprocess.run(command, cwd=WEB, check=True, stdout=subprocess.PIPE).stdout.decode()


@contextlib.contextmanager
def profile_of(browser: Browser, script: str) -> Iterator[BrowserContext]:
    """Each page runs `script` first, and keeps the bytes that the viewer holds in `held`."""
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        context.add_init_script(_HELD + script)
        yield context


def set_budget(page: Page, budget: float) -> None:
    page.get_by_role("button", name="More", exact=True).click()
    page.get_by_label("Budget, kB").fill(str(budget))
    page.get_by_role("button", name="More", exact=True).click()


def open_picture(context: BrowserContext, url: str, name: str, budget: float) -> Page:
    page = context.new_page()
    page.goto(url)
    set_budget(page, budget)
    page.get_by_role("link", name=name).click()
    return page
