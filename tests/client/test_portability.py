"""Boat laptops run Windows and macOS."""

import ast
from pathlib import Path

import pytest

from skydrip import cli, client, codec, protocol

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


@pytest.mark.parametrize("package", [cli, client, codec, protocol], ids=lambda one: one.__name__)
def test_nothing_is_used_that_only_posix_has(package):
    used = {name for path in Path(package.__file__).parent.rglob("*.py") for name in names_in(path)}
    assert used
    assert not used & (POSIX_MODULES | POSIX_NAMES)
