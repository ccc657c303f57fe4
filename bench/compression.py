"""Bytes at equal PSNR and at equal SSIM, against the standard coders.

The qualities compared are those that JPEG 2000 reaches at five sizes, so no peer's figure
depends on ours.
"""

import math
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skydrip.cli.compare.measures import ReferenceImage
from skydrip.codec import decode, encode
from skydrip.imaging.raster import Raster, Samples

from . import peers
from ._stills import PEERS, SPARES, Coder, resized
from .results import Result, Scenes, bytes_at, fewest_bytes, geometric_mean, summarise

OURS, ANCHOR = "Skydrip", "JPEG 2000"  # Ours is the start of the lossless file.
LIMITED = "Skydrip, 32 KiB file"  # For counts, whose lossless file turns early to exact samples.
MEASURES = ("PSNR", "SSIM")
SIZES = (1024, 2048, 4096, 8192, 16384)
CUTS = tuple(round(256 * 2 ** (step / 2)) for step in range(1, 21))
# The bar and the goal, at equal PSNR. Colour's goal is to be under AV1.
MARKS = {
    ("grey", ANCHOR): (0.80, 0.68),
    ("grey", "AV1"): (1.05, 0.90),
    ("colour", ANCHOR): (0.82, None),
    ("colour", "AV1"): (None, 1.0),
}
# Where the figures stand, at equal PSNR and at equal SSIM.
STANDING = {
    ("grey", OURS, ANCHOR): (0.765, 0.771),
    ("grey", OURS, "AV1"): (1.037, 1.009),
    ("colour", OURS, ANCHOR): (0.767, 0.826),
    ("colour", OURS, "AV1"): (1.081, 1.047),
    ("counts", LIMITED, ANCHOR): (0.740, 0.753),
    ("counts", LIMITED, "AV1"): (0.995, 0.961),
}


class Scene(NamedTuple):
    """Arrays are [measure, size]."""

    qualities: np.ndarray
    needed: dict[str, np.ndarray]  # Each coder's bytes. NaN where it cannot give that quality.

    def ratios(self, coder: str, peer: str, measure: int) -> np.ndarray:
        """One's bytes over the other's, at the qualities that both can give."""
        ratios = self.needed[coder][measure] / self.needed[peer][measure]
        return np.asarray(ratios[~np.isnan(ratios)])


def _judged(source: ReferenceImage, size: int, shown: Samples) -> tuple[float, float, float]:
    """Bytes, PSNR and SSIM. The last is in decibels too, in which it is near linear."""
    quality = source.judge(Raster(shown))
    return size, quality.psnr, -10 * math.log10(1 - quality.ssim)


def _climb(source: ReferenceImage, coder: Coder, best: np.ndarray) -> np.ndarray:
    """Rows as `_judged` gives them, until both measures pass the best that is wanted."""
    truth, rows = source.raster.samples, []
    given = resized(truth, tuple(round(side / coder.shrink) for side in truth.shape[:2]))
    for setting in coder.settings:
        size, shown = coder.code(given, setting)
        rows.append(_judged(source, size, resized(shown, truth.shape)))
        # A reduced picture may never get there.
        if all(rows[-1][1:] >= best) or (coder.shrink > 1 and size > given.size / 4):
            break
    return np.array(rows)


def _needed(source: ReferenceImage, coders: list[Coder], qualities: np.ndarray) -> np.ndarray:
    climbs = [_climb(source, coder, qualities[:, -1]) for coder in coders]
    return np.array(
        [
            [fewest_bytes(quality, (rows[:, [0, column]] for rows in climbs)) for quality in row]
            for column, row in enumerate(qualities, 1)
        ]
    )


def of_peers(raster: Raster) -> Scene:
    source = ReferenceImage(raster)
    streams = (peers.encode(raster.samples, size) for size in SIZES)
    anchors = np.array([_judged(source, len(data), peers.decode(data)) for data in streams]).T
    needed = {name: _needed(source, coders, anchors[1:]) for name, coders in PEERS.items()}
    return Scene(anchors[1:], {ANCHOR: anchors[[0, 0]]} | needed)


def _of_cuts(source: ReferenceImage, file: bytes, qualities: np.ndarray) -> np.ndarray:
    coder = Coder(lambda _, cut: (len(file[:cut]), decode(file[:cut]).raster.samples), CUTS)
    rows = _climb(source, coder, qualities[:, -1])
    return np.array([bytes_at(row, rows[:, [0, at]]) for at, row in enumerate(qualities, 1)])


def _compare(raster: Raster) -> Scene:
    source, (qualities, needed) = ReferenceImage(raster), of_peers(raster)
    for name, coders in SPARES.items():
        if (lacking := np.isnan(needed[name])).any():
            needed[name][lacking] = _needed(source, coders, qualities)[lacking]
    files = {OURS: encode(raster)}
    if raster.samples.dtype != np.uint8:
        files[LIMITED] = encode(raster, max_bytes=2 * SIZES[-1])
    ours = {name: _of_cuts(source, file, qualities) for name, file in files.items()}
    return Scene(qualities, ours | needed)


def _result(kind: str, scenes: dict[str, Scene], coder: str, peer: str, measure: int) -> Result:
    ratios = {name: scene.ratios(coder, peer, measure) for name, scene in scenes.items()}
    bar, goal = (None, None) if measure else MARKS.get((kind, peer), (None, None))
    means = {name: geometric_mean(row) for name, row in ratios.items()}
    what = f"Equal {MEASURES[measure]}, {kind}{coder.removeprefix(OURS)}, x {peer}"
    standing = STANDING.get((kind, coder, peer), (None, None))[measure]
    result = summarise(what, means, bar, goal).stands_at(standing)
    wanted = len(SIZES) * len(scenes)
    if lacking := wanted - sum(map(len, ratios.values())):
        note = f"; without {lacking} of {wanted} qualities, which are out of the peer's range"
        return result._replace(detail=result.detail + note)
    return result


def _describe(name: str, scene: Scene) -> str:
    decibels = " ".join(f"{quality:.2f}" for quality in scene.qualities[0])
    others = (coder for coder in scene.needed if coder != ANCHOR)
    ratios = (f"{coder} {geometric_mean(scene.ratios(coder, ANCHOR, 0)):.3f}" for coder in others)
    return f"{name:17} dB {decibels}; x {ANCHOR}'s bytes: {'; '.join(ratios)}"


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    everything: dict[str, Scene] = {}
    for kind, rasters in scenes.kinds.items():
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            measured = dict(zip(rasters, pool.map(_compare, rasters.values()), strict=True))
        for name, scene in measured.items():
            print(_describe(name, scene), flush=True)
        ours = (OURS, LIMITED) if kind == "counts" else (OURS,)
        for coder, index, peer in product(ours, range(len(MEASURES)), (ANCHOR, *PEERS)):
            yield _result(kind, measured, coder, peer, index)
        everything |= measured
    for index, name in enumerate(MEASURES):
        _plot(everything, index, out / f"bytes-at-equal-{name.lower()}.png")


def _plot(measured: dict[str, Scene], measure: int, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(16, 8), layout="constrained")
    for index, (name, scene) in enumerate(measured.items()):
        axes = figure.add_subplot(2, (len(measured) + 1) // 2, index + 1)
        for coder, sizes in scene.needed.items():
            style = {OURS: "ko-", LIMITED: "k.--"}.get(coder, ".-")
            axes.semilogx(sizes[measure] / 1024, scene.qualities[measure], style, label=coder)
        axes.set(title=name, xlabel="KiB")
        axes.set_xticks([size / 1024 for size in SIZES], [str(size // 1024) for size in SIZES])
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.supylabel(("PSNR, dB", "SSIM, as -10 log10(1 - SSIM)")[measure])
    figure.legend(*figure.axes[-1].get_legend_handles_labels(), loc="outside upper center", ncols=7)
    figure.savefig(path, dpi=90)
