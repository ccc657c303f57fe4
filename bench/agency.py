"""Exact sizes of agency files: ABI counts, imagery with gaps in its histogram, and charts."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from skydrip.codec import Raster, decode, encode, read_raster
from skydrip.imaging.raster import Samples

from . import peers
from .results import Result, Scenes, geometric_mean

MAIN_CHART = "P_full_00hrsfc"
DENSE_LEVELS = 106
# Each spreads the dense levels over 0 to 255 and merges none.
STRETCHES = {
    "linear": np.rint(np.linspace(0, 255, DENSE_LEVELS)),
    "gamma": np.rint(255 * np.linspace(0, 1, DENSE_LEVELS) ** 0.7),
    "two slopes": np.rint(np.interp(np.arange(DENSE_LEVELS), (0, 70, 105), (0, 210, 255))),
}


def exact_size(raster: Raster) -> int:
    data = encode(raster)
    if decode(data).raster.samples.tobytes() != raster.samples.tobytes():
        raise AssertionError("the lossless file does not give the picture back")
    return len(data)


def webp_size(samples: Samples) -> int:
    """At libwebp's greatest effort."""
    file = io.BytesIO()
    Image.fromarray(samples).save(file, "WEBP", lossless=True, quality=100, method=6, exact=True)
    return file.tell()


def worst(what: str, ratios: dict[str, float], bar: float) -> Result:
    """These bars hold for each file."""
    name = max(ratios, key=ratios.__getitem__)
    spread = f"mean {geometric_mean(ratios.values()):.3f}, best {min(ratios.values()):.3f}"
    return Result(what, ratios[name], bar, f"the worst of {len(ratios)}, {name}; {spread}")


def _compared(name: str, ours: int, theirs: int) -> float:
    print(f"{name:32} {ours:9,} bytes against {theirs:9,}: {ours / theirs:.3f}", flush=True)
    return ours / theirs


def _counts(folder: Path) -> Iterator[Result]:
    ratios = {}
    for path in sorted(folder.glob("OR_ABI-*")):
        raster, name = read_raster(path), "_".join(path.name.split("_")[1:3])
        counts = raster.samples.view(np.uint16)
        ratios[name] = _compared(name, exact_size(raster), len(peers.encode(counts)))
    yield worst("ABI counts, x JPEG 2000's bytes", ratios, 0.95).stands_at(0.946)


def _gaps(scenes: Scenes) -> Iterator[Result]:
    ratios = {}
    for name, raster in scenes.grey.items():
        shares = raster.samples / raster.samples.max()
        dense = np.rint(shares * (DENSE_LEVELS - 1)).astype(np.uint8)
        size = exact_size(Raster(dense))
        for stretch, table in STRETCHES.items():
            gapped = Raster(table.astype(np.uint8)[dense])
            ratios[f"{name}, {stretch}"] = _compared(f"{name}, {stretch}", exact_size(gapped), size)
    yield worst("Gaps in the histogram, x the bytes without", ratios, 1.03).stands_at(1.021)


def _charts(folder: Path) -> Iterator[Result]:
    ratios = {}
    for path in sorted(folder.glob("*.gif")):
        raster = read_raster(path)
        ratios[path.stem] = _compared(path.stem, exact_size(raster), webp_size(raster.samples))
    main = ratios.pop(MAIN_CHART)
    yield Result(f"{MAIN_CHART}, x lossless WebP's bytes", main, 0.85).stands_at(0.360)
    yield worst("The other charts, x lossless WebP's bytes", ratios, 1.1).stands_at(0.802)


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    yield from _counts(scenes.data / "sources")
    yield from _gaps(scenes)
    yield from _charts(scenes.data / "charts")
