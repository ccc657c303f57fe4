"""The browser's scripts, built from source for the tests and the benchmark."""

import subprocess
from functools import cache
from pathlib import Path

WEB = Path(__file__).resolve().parents[2] / "client" / "web"
_BUILD = """
import { buildScript } from "./scripts/worker.mjs";
process.stdout.write(await buildScript(process.argv[1]));
"""


@cache
def built(entry: str) -> str:
    """`entry` is a path within client/web."""
    command = ["node", "--input-type=module", "--eval", _BUILD, entry]
    return subprocess.run(command, cwd=WEB, check=True, stdout=subprocess.PIPE).stdout.decode()
