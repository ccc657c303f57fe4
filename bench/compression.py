"""Bytes at equal PSNR, and lossless size, against JPEG 2000."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skydrip.codec import decode, encode
from skydrip.codec.raster import Raster

from . import peers
from .results import Result, Scenes, geometric_mean, psnr, summarise

SIZES = (1024, 2048, 4096, 8192, 16384)
CUTS = (512, *SIZES, 32768)  # The outer two only keep the interpolation from running off an end.


class Curves(NamedTuple):
    """Rows of (bytes, decibels), and lossless sizes."""

    ours: np.ndarray
    theirs: np.ndarray
    our_lossless: int
    their_lossless: int

    @property
    def ratio(self) -> float:
        """Our bytes for each of JPEG 2000's PSNRs, over its bytes."""
        needed = np.exp(np.interp(self.theirs[:, 1], self.ours[:, 1], np.log(self.ours[:, 0])))
        return geometric_mean(needed / self.theirs[:, 0])


def curves(raster: Raster) -> Curves:
    truth, whole = raster.samples, encode(raster)
    if not np.array_equal(decode(whole).raster.samples, truth):
        raise AssertionError("the lossless file does not give the picture back")
    ours = [(len(whole[:cut]), psnr(decode(whole[:cut]).raster.samples, truth)) for cut in CUTS]
    streams = (peers.encode(truth, size) for size in SIZES)
    theirs = [(len(stream), psnr(peers.decode(stream), truth)) for stream in streams]
    return Curves(np.array(ours), np.array(theirs), len(whole), len(peers.encode(truth)))


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    measured = {name: curves(raster) for name, raster in scenes.all.items()}
    for name, scene in measured.items():
        ours, theirs = (
            " ".join(f"{db:.2f}" for db in rows[:, 1]) for rows in (scene.ours[1:-1], scene.theirs)
        )
        print(
            f"{name:17} dB {ours} (JPEG 2000: {theirs}), bytes x {scene.ratio:.3f}; "
            f"lossless {scene.our_lossless:,} ({scene.their_lossless:,})"
        )
    _plot(measured, out / "rate-distortion.png")
    for kind, names, bar in (("grey", scenes.grey, 0.92), ("colour", scenes.colour, 0.95)):
        ratios = {name: measured[name].ratio for name in names}
        yield summarise(f"Cut file, {kind}, x JPEG 2000's bytes", ratios, bar)
        ratios = {
            name: measured[name].our_lossless / measured[name].their_lossless for name in names
        }
        yield summarise(f"Lossless, {kind}, x JPEG 2000's bytes", ratios, 1.0)


def _plot(measured: dict[str, Curves], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 6), layout="constrained")
    for index, (name, scene) in enumerate(measured.items()):
        axes = figure.add_subplot(2, (len(measured) + 1) // 2, index + 1)
        for label, rows in (
            ("Skydrip, one file cut", scene.ours[1:-1]),
            ("JPEG 2000", scene.theirs),
        ):
            axes.semilogx(rows[:, 0] / 1024, rows[:, 1], "o-", label=label)
        axes.set(title=name, xlabel="KiB", ylabel="PSNR, dB")
        axes.set_xticks([size / 1024 for size in SIZES], [str(size // 1024) for size in SIZES])
        axes.minorticks_off()
    figure.axes[0].legend()
    figure.savefig(path, dpi=90)
