"""The wheel, installed as a user gets it. `make test-installs` runs these tests.

The tests run in the checkout's environment. The new ones get only what the wheel asks for.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from threading import Thread

import pytest

from tests.installs.project import CHECKOUT, NEWEST_PYTHON, OLDEST_PYTHON, source_files
from tests.support.commands import Commands, await_port
from tests.support.servers import PATIENCE

ENDS = {"newest": (NEWEST_PYTHON, "highest"), "lowest": (OLDEST_PYTHON, "lowest-direct")}


def _uv(*arguments):
    subprocess.run(["uv", "--quiet", "--no-config", *map(str, arguments)], check=True)


def _python(version, prefix):
    """This one, one on PATH, or conda-forge's."""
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
    """Built from a copy, since setuptools would add what an earlier build has left behind."""
    folder = tmp_path_factory.mktemp("wheel")
    for name in source_files():
        (copy := folder / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(CHECKOUT / name, copy)
    _uv("build", "--python", sys.executable, "--out-dir", folder, folder / "source")
    (built,) = folder.glob("*.whl")
    return built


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
    _uv("venv", "--python", _python(version, folder / "python"), folder / "venv")
    python = folder / "venv" / "bin" / "python"
    # uv lowers only what it is asked for directly, so it is given the project's list too.
    wanted = f"{wheel}[cluster]", "-r", CHECKOUT / "pyproject.toml", "--extra", "cluster"
    _uv("pip", "install", "-p", python, "--only-binary=:all:", "--resolution", resolution, *wanted)
    # Here, so that compiling counts against no command's time-out.
    warm_up = [python, "-I", "-c", "from skydrip.codec.warmup import warm_up; warm_up()"]
    subprocess.run(warm_up, env=_installed(python, folder).environment, check=True)
    yield python
    shutil.rmtree(folder)  # It takes over a gigabyte.


def _installed(python, folder):
    commands = Commands(folder, [python.with_name("skydrip")])
    for name in ("PYTHONPATH", "NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE"):
        commands.environment.pop(name, None)
    commands.environment["PATH"] = f"{python.parent}{os.pathsep}{os.defpath}"
    return commands


@pytest.fixture
def skydrip(python, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return _installed(python, Path.cwd())


@pytest.fixture(scope="session")
def shore(python, tmp_path_factory):
    """The address of the installed command's server."""
    commands = _installed(python, tmp_path_factory.mktemp("shore"))
    with commands.start("serve", "--port", 0, "--data", "data") as process:
        # The server would stall once its log had filled the pipe.
        log = Thread(target=sys.stderr.writelines, args=[process.stderr])
        log.start()
        yield f"http://127.0.0.1:{await_port(process)}"
        process.terminate()
        log.join(PATIENCE)
