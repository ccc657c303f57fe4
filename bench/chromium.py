"""A real Chromium, and scripts built for it from source. The tests use these too."""

import shutil
import subprocess
from functools import cache
from pathlib import Path

from playwright.sync_api import Browser, Playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")
WEB = Path(__file__).resolve().parents[1] / "client" / "web"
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
