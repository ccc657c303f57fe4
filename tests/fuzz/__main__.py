"""python -m tests.fuzz [TARGET...]: each target in a process of its own, one after another."""

import argparse
import re
import resource
import subprocess
import sys
from pathlib import Path

from .bounds import checked_environment
from .targets import TARGETS

HANG_SECONDS = 120


def fuzz(name, seconds, out):
    """Print a row of figures, and return whether all was well."""
    folder = out / name
    (finds := folder / "finds").mkdir(parents=True, exist_ok=True)
    (corpus := folder / "corpus").mkdir(exist_ok=True)
    for old in finds.iterdir():  # It is tried again, and comes back unless it has been fixed.
        old.replace(corpus / old.name)
    checked = checked_environment(out / "numba")
    flags = f"-max_total_time={seconds}", f"-timeout={HANG_SECONDS}", f"-artifact_prefix={finds}/"
    quiet = f"-report_slow_units={HANG_SECONDS}"  # The engine judges slowness, by CPU time.
    command = [sys.executable, "-m", "tests.fuzz.engine", name, corpus, finds, *flags, quiet]
    command.append("-rss_limit_mb=6000")  # Only under atheris, each input keeps about 70 kB.
    before = _cpu_seconds()
    with (folder / "log").open("w") as log:
        status = subprocess.call(command, env=checked, stdout=log, stderr=log)
    text, found = (folder / "log").read_text(errors="replace"), list(finds.iterdir())
    done = re.search(r"(?s)Ready after ([\d.]+) s of CPU.*Done (\d+) runs in (\d+) second", text)
    cpu = _cpu_seconds() - before - float(done[1]) if done else 0
    figures = done and f"{int(done[2]):,} executions in {done[3]} s, {cpu:.0f} s of CPU"
    print(
        f"{name}: {figures or 'ended early'}; {len(found)} finds"
        + f"; see {folder / 'log'}" * bool(status or found),
        flush=True,
    )
    return not (status or found)


def _cpu_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz")
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=600, help="for each target")
    parser.add_argument("--out", type=Path, default=Path(".fuzz"), help="corpora, logs and finds")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"there is no target {unknown.pop()}")
    verdicts = [fuzz(name, options.seconds, options.out) for name in options.targets or TARGETS]
    sys.exit(not all(verdicts))


main()
