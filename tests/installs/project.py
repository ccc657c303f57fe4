"""What the checkout says that an install must have."""

import subprocess
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
PYPROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
OLDEST_PYTHON = PYPROJECT["project"]["requires-python"].removeprefix(">=")
NEWEST_PYTHON = "3.14"  # The newest with wheels for everything. See docs/reference/install.md.


def source_files():
    """List the files that git has or would take, less the links that are there for editors."""
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    names = subprocess.check_output(command, cwd=CHECKOUT, text=True).split("\0")
    return [name for name in names if (CHECKOUT / name).is_file()]


def shipped_files():
    """List all that is in the packages' folders, but of the viewer only what has been built."""
    packages = {path.name for path in (CHECKOUT / "src" / "skydrip").iterdir()}
    return {
        f"skydrip/{name}"
        for name in source_files()
        if name.split("/")[0] in packages
        and (name.startswith("client/web/dist/") or not name.startswith("client/web/"))
    }
