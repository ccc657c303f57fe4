"""A loop that was appended scan by scan, as feeds do, beside x264 and one upload of it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from skydrip.client import get
from skydrip.codec import read_raster
from skydrip.imaging.raster import Samples

from . import _video
from .results import Result, Scenes, bytes_at, geometric_mean, psnr
from .wire import Bench, url_of

FRAMES = 12
BUDGETS = (8000, 16_000, 32_000)
_QUALITIES = (22, 26, 30, 34, 38, 42, 46, 51)


def _curve(bench: Bench, name: str, frames: Samples, budgets: tuple[int, ...]) -> np.ndarray:
    """Rows of (wire bytes, decibels), each from an empty cache."""
    rows = []
    for budget in budgets:
        with bench.relay() as relay:
            fetched = get(url_of(relay, name), cache=bench.new_cache(), max_bytes=budget)
            wire = max(relay.bytes_up + relay.bytes_down, fetched.progress.bytes)
        got = _video.samples_of(fetched.clip)
        if len(got) != len(frames):
            raise AssertionError(f"{budget:,} bytes brought only {len(got)} frames of {name}")
        rows.append((wire, psnr(got, frames)))
    return np.array(rows)


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    paths = sorted((scenes.data / "bench" / "loop-seviri").glob("*.png"))[:FRAMES]
    frames = np.array([read_raster(path).samples for path in paths])
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        try:
            bench.server.library.add("together", _video.clip_of(frames))
            for path in paths:
                bench.server.library.add("appended", read_raster(path), append=True)
            appended = _curve(bench, "appended", frames, BUDGETS)
            together = _curve(bench, "together", frames, (2000, 4000, *BUDGETS))
        finally:
            bench.server.stop()
    for what, curve, standing in (
        ("x264's", _video.curve(frames, "x264", _QUALITIES), 1.217),
        ("those of one upload", together, 1.981),
    ):
        ratios = appended[:, 0] / bytes_at(appended[:, 1], curve)
        detail = f"{ratios.round(2)} at dB {appended[:, 1].round(2)}"
        mean = geometric_mean(ratios)
        yield Result(f"Appended loop's bytes, x {what}", mean, None, detail).stands_at(standing)
