"""The wheel, installed as a user gets it. `make test-installs` runs these tests.

The tests run in the checkout's environment. The new ones get only what the wheel asks for.
"""

import shutil
import subprocess
import sys
from pathlib import Path
from threading import Thread

import pytest

from tests.installs.environments import build_wheel, installed_commands, uv, warm_up
from tests.installs.project import CHECKOUT, NEWEST_PYTHON, OLDEST_PYTHON
from tests.support.commands import await_port
from tests.support.servers import PATIENCE

ENDS = {"newest": (NEWEST_PYTHON, "highest"), "lowest": (OLDEST_PYTHON, "lowest-direct")}


def _python(version, prefix):
    """Find a Python of that version: this one, one on PATH, or conda-forge's."""
    if sys.version.startswith(f"{version}."):
        return sys.executable
    found = shutil.which(f"python{version}")
    # A version manager may have the name on PATH with no Python behind it.
    if found and not subprocess.run([found, "-V"], capture_output=True, check=False).returncode:
        return found
    if not shutil.which("micromamba"):
        pytest.fail(f"there is no python{version}; put it, or micromamba, on PATH", pytrace=False)
    create = ["micromamba", "create", "--yes", "--quiet", "--prefix", prefix, "--override-channels"]
    subprocess.run([*create, "-c", "conda-forge", f"python={version}", "python-gil"], check=True)
    return prefix / "bin" / "python"


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    return build_wheel(tmp_path_factory.mktemp("wheel"), ".")


@pytest.fixture(
    scope="session", params=[pytest.param(end, marks=pytest.mark.xdist_group(end)) for end in ENDS]
)
def end(request):
    """Which end of the stated ranges is installed."""
    return request.param


@pytest.fixture(scope="session")
def python(end, wheel, tmp_path_factory):
    """The interpreter of a new environment that has the wheel."""
    version, resolution = ENDS[end]
    folder = tmp_path_factory.mktemp(end)
    uv("venv", "--python", _python(version, folder / "python"), folder / "venv")
    python = folder / "venv" / "bin" / "python"
    # uv lowers only what it is asked for directly, so it is given the project's list too.
    wanted = f"{wheel}[cluster]", "-r", CHECKOUT / "pyproject.toml", "--extra", "cluster"
    uv("pip", "install", "-p", python, "--only-binary=:all:", "--resolution", resolution, *wanted)
    warm_up(python, folder)
    yield python
    shutil.rmtree(folder)  # It takes over a gigabyte.


@pytest.fixture
def skydrip(python, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return installed_commands(python, Path.cwd())


@pytest.fixture(scope="session")
def shore(python, tmp_path_factory):
    """The address of the installed command's server."""
    commands = installed_commands(python, tmp_path_factory.mktemp("shore"))
    with commands.start("serve", "--port", 0, "--data", "data") as process:
        # The server would stall once its log had filled the pipe.
        log = Thread(target=sys.stderr.writelines, args=[process.stderr])
        log.start()
        yield f"http://127.0.0.1:{await_port(process)}"
        process.terminate()
        log.join(PATIENCE)
