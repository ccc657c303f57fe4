"""A real Chromium for the tests and the benchmark."""

import shutil

from playwright.sync_api import Browser, Playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")


def launch(playwright: Playwright, *arguments: str) -> Browser:
    """Start the Chromium on PATH, or else Playwright's own, with more command-line `arguments`."""
    found = next(filter(None, map(shutil.which, NAMES)), None)
    return playwright.chromium.launch(
        executable_path=found, args=["--disable-gpu", "--disable-quic", *arguments]
    )
