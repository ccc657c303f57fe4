"""Building a wheel, and running what it has installed."""

import os
import shutil
import subprocess
import sys

from tests.installs.project import CHECKOUT, source_files
from tests.support.commands import Commands


def uv(*arguments):
    subprocess.run(["uv", "--quiet", "--no-config", *map(str, arguments)], check=True)


def build_wheel(folder, project, *options):
    """Build from a fresh copy, since setuptools would add what an earlier build has left behind."""
    for name in source_files():
        (copy := folder / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(CHECKOUT / name, copy)
    source = folder / "source" / project
    uv("build", "--python", sys.executable, "--out-dir", folder, *options, source)
    (built,) = folder.glob("*.whl")
    return built


def installed_commands(python, folder):
    commands = Commands(folder, [python.with_name("skydrip")])
    for name in ("PYTHONPATH", "NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE"):
        commands.environment.pop(name, None)
    commands.environment["PATH"] = f"{python.parent}{os.pathsep}{os.defpath}"
    return commands


def warm_up(python, folder):
    """Compile the kernels now, so that this counts against no command's time-out."""
    command = [python, "-I", "-c", "from skydrip.codec.warmup import warm_up; warm_up()"]
    subprocess.run(command, env=installed_commands(python, folder).environment, check=True)
