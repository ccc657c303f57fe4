"""The `skydrip` command in a process of its own, kept away from the user's folders."""

import contextlib
import os
import re
import subprocess
import sys

from .servers import PATIENCE, TOKEN

# A slow machine gives these the time to appear.
_PROGRESS = re.compile(r"((C|Rec)onnecting|Streaming|Out of bytes): |Sent[ ;]")


class Commands:
    """Runs in `folder`, which also stands in for the user's cache and data folders."""

    def __init__(self, folder, program=(sys.executable, "-m", "skydrip.cli")):
        self.folder, self.program = folder, program
        inherited = {name: text for name, text in os.environ.items() if "SKYDRIP" not in name}
        homes = ("HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA")
        self.environment = inherited | dict.fromkeys(homes, str(folder / "home"))
        self.environment["SKYDRIP_TOKEN"] = TOKEN

    @contextlib.contextmanager
    def start(self, *arguments):
        with subprocess.Popen(
            [*self.program, *map(str, arguments)],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    def run(self, *arguments):
        """The exit status, what was printed, and the lines of standard error."""
        with self.start(*arguments) as process:
            return outcome(process)

    def succeeds(self, *arguments):
        status, printed, errors = self.run(*arguments)
        assert status == 0, "\n".join(errors)
        return printed

    def fails(self, *arguments, status=1):
        """The one line of a failure, which must name a cause and a remedy."""
        actual, printed, errors = self.run(*arguments)
        errors = [line for line in errors if not _PROGRESS.match(line)]
        assert (actual, printed, len(errors)) == (status, "", 1), errors
        assert re.fullmatch(r"skydrip: .+; .+", errors[0])
        return errors[0]


def outcome(process):
    printed, errors = process.communicate(timeout=PATIENCE)
    lines = [line for line in errors.splitlines() if not line.startswith("First run")]
    return process.returncode, printed, lines


def await_line(stream, pattern):
    for line in stream:
        if found := re.search(pattern, line):
            return found
    raise AssertionError(f"the process ended without printing {pattern!r}")


def await_port(process):
    return int(await_line(process.stdout, r"Listening on \S+:(\d+)")[1])
