"""Boat laptops run Windows and macOS."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from skydrip import cli, client, codec, imaging, protocol

POSIX_MODULES = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "syslog", "termios", "tty"}
POSIX_NAMES = {
    *("fork", "getuid", "geteuid", "chown", "fdatasync", "pread", "pwrite", "mkfifo", "killpg"),
    *("setsid", "statvfs", "sched_getaffinity", "O_NONBLOCK", "O_DIRECTORY", "add_signal_handler"),
    *("SIGALRM", "SIGHUP", "SIGKILL", "SIGPIPE", "SIGUSR1", "SIGWINCH", "alarm", "setitimer"),
    *("AF_UNIX", "MSG_DONTWAIT", "MSG_NOSIGNAL", "SO_REUSEPORT", "TCP_KEEPIDLE", "sendmsg"),
}


def names_in(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.alias):
            yield node.name
        elif isinstance(node, ast.ImportFrom):
            yield node.module


@pytest.mark.parametrize(
    "package", [cli, client, codec, imaging, protocol], ids=lambda one: one.__name__
)
def test_nothing_is_used_that_only_posix_has(package):
    paths = Path(package.__file__).parent.rglob("*.py")
    used = {name for path in paths if not path.stem.endswith("_linux") for name in names_in(path)}
    assert used
    assert not used & (POSIX_MODULES | POSIX_NAMES)


def test_modules_for_linux_are_not_loaded_by_an_import():
    script = "import sys, skydrip.cli.main, skydrip.imaging.formats.cf.hdf5; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not [name for name in loaded if name.startswith("skydrip") and name.endswith("_linux")]
