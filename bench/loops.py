"""Loops, the next scan and a video briefing, beside x264 and AV1."""

import math
import resource
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from skydrip.client import Session, View
from skydrip.codec import Clip, Frame, Raster, ReadOptions, decode, encode, open_clip, read_raster
from skydrip.codec.ingest.batches import batches
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.imaging.raster import Samples
from skydrip.linksim import PROFILES
from tests.support.virtual import URL, VirtualNetwork, series_of

from . import _video
from ._video import clip_of, samples_of
from .results import TIMED, Result, Scenes, bytes_at, geometric_mean, psnr

CUTS = (8192, 16384, 32768, 65536)
_QUALITIES = {"x264": (22, 26, 30, 34, 38, 42), "AV1": (34, 42, 49, 55, 60, 63)}
_HELD_AT = 31  # Decibels.
_HOUR = 12  # Frames.
_SIDE, _RATE = 128, 8
_NARROWBAND = replace(PROFILES["narrowband"], drops=None)


def _cut_loop(frames: Samples, out: Path) -> Iterator[Result]:
    whole = encode(clip_of(frames))
    if not np.array_equal(samples_of(decode(whole).clip), frames):
        raise AssertionError("the lossless file does not give the loop back")
    ours = np.array([(cut, psnr(samples_of(decode(whole[:cut]).clip), frames)) for cut in CUTS])
    curves = {codec: _video.curve(frames, codec, each) for codec, each in _QUALITIES.items()}
    ratios = {codec: CUTS / bytes_at(ours[:, 1], curve) for codec, curve in curves.items()}
    for codec, standing, bar, goal in (("x264", 0.675, 0.75, None), ("AV1", 1.045, None, 1.0)):
        listed = " ".join(f"{ratio:.2f}" for ratio in ratios[codec])
        detail = f"{listed} at dB {ours[:, 1].round(2)}"
        mean = geometric_mean(ratios[codec])
        yield Result(f"Cut loop, x {codec}'s bytes", mean, bar, detail, goal=goal).stands_at(
            standing
        )
    _plot({"Skydrip, one file cut": ours} | curves, out / "loop.png")


def _plot(curves: dict[str, np.ndarray], path: Path) -> None:
    from matplotlib.figure import Figure

    axes = (figure := Figure(layout="constrained")).add_subplot()
    for label, rows in curves.items():
        axes.semilogx(rows[:, 0] / 1024, rows[:, 1], "o-", label=label)
    axes.set(title="16 SEVIRI frames", xlabel="KiB", ylabel="PSNR, dB")
    axes.legend()
    figure.savefig(path, dpi=90)


def _apart(what: str, frames: Samples, standing: tuple[float, float]) -> Iterator[Result]:
    """Alone, each frame has a file of its own, and their sizes are those that suit the sum."""
    sizes = np.geomspace(512, 32768, 25).astype(int)
    files = [encode(Raster(frame)) for frame in frames]
    errors = np.array(
        [
            [np.square(decode(file[:size]).raster.samples - 1.0 * frame).mean() for size in sizes]
            for file, frame in zip(files, frames, strict=True)
        ]
    )
    rows = set()
    for price in np.geomspace(1e-5, 1, 200):
        best = (errors + price * sizes).argmin(axis=1)
        error = errors[range(len(frames)), best].mean()
        rows.add((sizes[best].sum(), 10 * math.log10(255**2 / error)))
    whole, alone = encode(clip_of(frames)), np.array(sorted(rows))

    def ratio(data: bytes) -> float:
        return float(len(data) / bytes_at(psnr(samples_of(decode(data).clip), frames), alone))

    budgets = [len(frames) * size for size in (2048, 4096, 8192)]
    ratios = [ratio(encode(clip_of(frames), max_bytes=budget)) for budget in budgets]
    ratios.append(len(whole) / sum(map(len, files)))
    cut = max(ratio(whole[:budget]) for budget in budgets)
    listed = " ".join(f"{each:.3f}" for each in ratios)
    detail = f"2, 4 and 8 KiB a frame, and exact: {listed}"
    yield Result(f"{what}, x each alone, at worst", max(ratios), 1.02, detail).stands_at(
        standing[0]
    )
    yield Result("  The same, cut from the exact file", cut, 1.02).stands_at(standing[1])


def _bytes_to_reach(network: VirtualNetwork, cache: str, truth: Samples) -> float:
    """Leaves the last frame in the cache at about that quality. Counts all that comes down."""
    rows, before = [], network.link.bytes_down
    with Session(URL, cache=cache, _network=network) as session:
        session.look(View(frames=(-1, None, 1)))
        for progress in session.stream():
            if progress.image_bytes:
                quality = psnr(session.picture().samples, truth)
                rows.append((network.link.bytes_down - before, quality))
                if quality >= _HELD_AT:
                    break
    network.drain()
    return float(bytes_at(_HELD_AT, np.array(rows[-2:])))


def _next_frame(frames: Samples) -> Result:
    ratios, iridium = [], replace(PROFILES["iridium"], drops=None)
    for first in (0, 7, 14):
        series = series_of(
            clip_of(frames[first : first + 1]), clip_of(frames[first + 1 : first + 2])
        )
        network = VirtualNetwork(iridium, series._replace(gops=series.gops[:1], total=1))
        with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as empty:
            _bytes_to_reach(network, cache, frames[first])
            network.series = series
            given, alone = (_bytes_to_reach(network, c, frames[first + 1]) for c in (cache, empty))
        ratios.append(given / alone)
    detail = f"the worst of three; the last took {given:,.0f} bytes, or {alone:,.0f} alone"
    what = "The next frame at 31 dB, x its bytes alone"
    return Result(what, max(ratios), 0.5, detail).stands_at(0.449)


def _briefing(path: Path) -> Iterator[Result]:
    with open_clip([path], options=ReadOptions(rate=_RATE, grey=True)) as clip:
        whole = samples_of(clip)
    top, left = ((side - _SIDE) // 2 for side in whole.shape[1:])
    frames, lasts = whole[:, top : top + _SIDE, left : left + _SIDE], 1000 // _RATE
    listed = [Frame(Raster(frame), n * lasts, lasts) for n, frame in enumerate(frames)]
    network = VirtualNetwork(_NARROWBAND, series_of(Clip(listed.__iter__, len(listed), True)))
    start, first, count, received = 0.0, 0, 0, 0
    with tempfile.TemporaryDirectory() as cache, Session(URL, cache=cache, _network=network) as s:
        s.look(View(), live=True)
        for progress in s.stream():
            if progress.image_bytes > received:  # This packet must come before its group plays.
                received = progress.image_bytes
                if (now := s.clip().count) > count:
                    first, count = count, now
                start = max(start, progress.seconds - first / _RATE)
        quality = psnr(samples_of(s.clip()), frames)
    yield Result("Video on narrowband: start that avoids any stall, s", start, 4).stands_at(3.70)
    spent = network.link.bytes_down
    x264, av1 = (
        float(spent / bytes_at(quality, _video.curve(frames, codec, qualities, _RATE)))
        for codec, qualities in (("x264", (26, 30, 34, 38, 42)), ("AV1", (36, 45, 54, 63)))
    )
    detail = f"{spent:,} bytes down for {len(frames)} frames at {quality:.2f} dB; x AV1 {av1:.2f}"
    yield Result("That video, x x264's bytes", x264, 1.4, detail).stands_at(1.44)


def _ingest(frames: Samples) -> Result:
    def spent() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = spent()
    for batch in batches(clip_of(frames)):
        Quadtree(batch)
    middle = spent()
    _video.encode(frames, "AV1", _QUALITIES["AV1"][3])
    ours, theirs = middle - start, spent() - middle
    detail = f"{ours:.1f} s and {theirs:.1f} s of processor time"
    what = "Ingest of the loop, x libaom's time"
    return Result(what, ours / theirs, 1, detail).stands_at(0.46, TIMED)


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    paths = sorted((scenes.data / "bench" / "loop-seviri").glob("*.png"))
    frames = np.array([read_raster(path).samples for path in paths])
    yield from _cut_loop(frames, out)
    yield from _apart("Frames an hour apart", frames[::_HOUR], (1.008, 1.012))
    stills = [r.samples for r in scenes.grey.values() if r.samples.shape == frames.shape[1:]]
    yield from _apart("Unrelated frames", np.array(stills[:4]), (1.018, 1.023))
    yield _next_frame(frames)
    yield from _briefing(scenes.data / "loops" / "carphone.mp4")
    yield _ingest(frames)
