"""Time and memory beside OpenJPEG's, at one and at ten times the pixels."""

import io
import math
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skydrip.codec import Raster, decode, encode
from skydrip.server.store.pack import write_pack

from . import peers
from ._meter import Job, on_cores, peak_bytes, seconds
from .results import TIMED, Result, Scenes, summarise

SIDES = "Skydrip", "OpenJPEG"
SMALL_FILE = 8192
GROWN, GROWTH = "michael-ir", 10  # The scene that is also taken at so many times the pixels.
REPEATS, GROWN_REPEATS, PROCESS_REPEATS = 3, 2, 5

Jobs = tuple[Job, Job]  # Ours, and OpenJPEG's.


def _ingest(raster: Raster) -> Jobs:
    """All that the server stores of an upload. Both sides write to memory."""
    return lambda: write_pack(raster, io.BytesIO(), lambda share: None), _packing(raster)[1]


def _small_file(raster: Raster) -> Jobs:
    ours = partial(encode, raster, max_bytes=SMALL_FILE)
    return ours, partial(peers.encode, raster.samples, SMALL_FILE)


def _packing(raster: Raster) -> Jobs:
    return partial(encode, raster), partial(peers.encode, raster.samples)


def _unpacking(raster: Raster) -> Jobs:
    return partial(decode, encode(raster)), partial(peers.decode, peers.encode(raster.samples))


class Task(NamedTuple):
    name: str
    jobs: Callable[[Raster], Jobs]
    cores: int
    standing: float
    bar: float
    goal: float | None = None

    @property
    def title(self) -> str:
        return f"{self.name}, {'one core' if self.cores == 1 else f'{self.cores} cores'}"


TASKS = (
    Task("Ingest", _ingest, 1, 0.35, 1.0, 0.33),
    Task("Encode to 8 KiB", _small_file, 1, 1.2, 2.0, 0.5),
    Task("Lossless encode", _packing, 2, 3.7, 4.0, 1.0),
    Task("Lossless decode", _unpacking, 2, 6.0, 4.0, 1.0),
)
# What a busy server gets. These are not taken at ten times the pixels.
ONE_CORE_TASKS = (
    Task("Lossless encode", _packing, 1, 3.1, 4),
    Task("Lossless decode", _unpacking, 1, 3.9, 4),
)


class Growth(NamedTuple):
    """Arrays are [size, side]."""

    milliseconds: np.ndarray
    megabytes: np.ndarray


def mirrored(raster: Raster, times: float) -> Raster:
    """So many times the pixels of a grey scene, and the same detail in each."""
    added = [(0, round(side * math.sqrt(times)) - side) for side in raster.samples.shape]
    return Raster(np.pad(raster.samples, added, "symmetric"))


def _best_times(jobs: Jobs, repeats: int) -> np.ndarray:
    """Taken in turns, so that a busy spell hits both."""
    return np.asarray(np.min([[seconds(job) for job in jobs] for _ in range(repeats)], axis=0))


def _against_openjpeg(task: Task, scenes: Scenes) -> Result:
    ratios = {}
    for name, raster in scenes.all.items():
        with on_cores(task.cores):
            ours, theirs = _best_times(task.jobs(raster), REPEATS)
        ratios[name] = ours / theirs
    result = summarise(f"{task.title}, x OpenJPEG's time", ratios, task.bar, task.goal)
    return result.stands_at(task.standing, TIMED)


def _growth(task: Task, raster: Raster) -> Growth:
    times, peaks = [], []
    for picture, repeats in ((raster, REPEATS), (mirrored(raster, GROWTH), GROWN_REPEATS)):
        with on_cores(task.cores):
            jobs = task.jobs(picture)
            times.append(_best_times(jobs, repeats))
            peaks.append([peak_bytes(job) for job in jobs])
    return Growth(np.array(times) * 1e3, np.array(peaks) / 1e6)


def _grown(what: str, costs: np.ndarray, unit: str) -> Result:
    small, large = (f"{ours:,.1f} {unit} against {theirs:,.1f}" for ours, theirs in costs)
    what = f"  At {GROWTH} times the pixels, x OpenJPEG's {what}"
    return Result(what, costs[1, 0] / costs[1, 1], None, f"{large}; {GROWN} itself, {small}")


def _whole_process(raster: Raster, out: Path) -> Result:
    file = out / "small.drip"
    file.write_bytes(encode(raster, max_bytes=SMALL_FILE))
    arguments = "decode", str(file), "-o", str(out / "small.png")
    command = [sys.executable, "-m", "skydrip.cli", *arguments]
    run = partial(subprocess.run, command, check=True, capture_output=True)
    run()
    median = statistics.median(seconds(run) for _ in range(PROCESS_REPEATS))
    return Result("`skydrip decode` of 8 KiB, whole process, s", median, 1.5).stands_at(0.8, TIMED)


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    growths = {}
    for task in TASKS:
        yield _against_openjpeg(task, scenes)
        growths[task.title] = growth = _growth(task, scenes.grey[GROWN])
        yield _grown("time", growth.milliseconds, "ms")
        yield _grown("memory", growth.megabytes, "MB")
    _plot(growths, out / "speed.png")
    for task in ONE_CORE_TASKS:
        yield _against_openjpeg(task, scenes)
    yield _whole_process(next(iter(scenes.grey.values())), out)


def _plot(growths: dict[str, Growth], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 6), layout="constrained")
    grid, places = figure.subplots(2, len(growths), sharex=True), np.arange(2)
    for column, (title, growth) in zip(grid.T, growths.items(), strict=True):
        column[0].set_title(title)
        for axes, costs in zip(column, growth, strict=True):
            for side, shift, heights in zip(SIDES, (-0.2, 0.2), costs.T, strict=True):
                axes.bar_label(axes.bar(places + shift, heights, 0.4, label=side), fmt="{:,.1f}")
            axes.set_xticks(places, [GROWN, f"{GROWTH} x its pixels"])
            axes.margins(y=0.1)
    grid[0, 0].set_ylabel("Time, ms")
    grid[1, 0].set_ylabel("Peak memory added, MB")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.savefig(path, dpi=90)
