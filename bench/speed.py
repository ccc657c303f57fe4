"""Time beside OpenJPEG's, warm and on one core, and the time of a whole `skydrip decode`."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from skydrip.codec import decode, encode

from . import peers
from .results import Result, Scenes, summarise

REPEATS = 5
SMALL_FILE = 8192


def _seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def _ratio(ours: Callable[[], object], theirs: Callable[[], object]) -> float:
    """Of the best times, taken in turns so that a busy spell hits both."""
    pairs = [(_seconds(ours), _seconds(theirs)) for _ in range(REPEATS)]
    return min(pair[0] for pair in pairs) / min(pair[1] for pair in pairs)


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    lossy, packing, unpacking = {}, {}, {}
    for name, raster in scenes.all.items():
        samples = raster.samples
        lossy[name] = _ratio(
            partial(encode, raster, max_bytes=SMALL_FILE),
            partial(peers.encode, samples, SMALL_FILE),
        )
        packing[name] = _ratio(partial(encode, raster), partial(peers.encode, samples))
        unpacking[name] = _ratio(
            partial(decode, encode(raster)), partial(peers.decode, peers.encode(samples))
        )
    yield summarise("Encode to 8 KiB, x OpenJPEG's time", lossy, 4)
    yield summarise("Lossless encode, x OpenJPEG's time", packing, 8)
    yield summarise("Lossless decode, x OpenJPEG's time", unpacking, 8)

    file = out / "small.drip"
    file.write_bytes(encode(next(iter(scenes.grey.values())), max_bytes=SMALL_FILE))
    command = [
        sys.executable,
        "-m",
        "skydrip.cli",
        "decode",
        str(file),
        "-o",
        str(out / "small.png"),
    ]
    run = partial(subprocess.run, command, check=True, capture_output=True)
    run()
    seconds = statistics.median(_seconds(run) for _ in range(REPEATS))
    yield Result("`skydrip decode` of 8 KiB, whole process, s", seconds, 1.5)
