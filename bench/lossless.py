"""Exact sizes against the standard lossless coders."""

from collections.abc import Callable, Iterator
from pathlib import Path

import imagecodecs
import numpy as np

from skydrip.imaging.raster import Samples

from . import peers
from ._stills import jpeg_xl_file, saved
from .agency import exact_size, webp_size
from .results import Result, Scenes, summarise

OURS, MAIN_PEER = "Skydrip", "JPEG XL effort 7"
# None where it is no peer: WebP holds only bytes, and this JPEG-LS has no colour transform.
PEERS: dict[str, Callable[[Samples], int | None]] = {
    MAIN_PEER: lambda samples: len(jpeg_xl_file(samples, effort=7)),
    "JPEG XL effort 9": lambda samples: len(jpeg_xl_file(samples, effort=9)),
    "JPEG 2000": lambda samples: len(peers.encode(samples)),
    "JPEG-LS": lambda samples: (
        len(imagecodecs.jpegls_encode(samples)) if samples.ndim == 2 else None
    ),
    "WebP": lambda samples: webp_size(samples) if samples.dtype == np.uint8 else None,
    "PNG": lambda samples: len(saved(samples, "PNG", optimize=True)),
}
MARKS = {MAIN_PEER: (1.03, 0.95), "JPEG 2000": (1.0, None)}  # The bar and the goal.
STANDING = {
    MAIN_PEER: {"grey": 1.014, "colour": 0.991, "counts": 0.996},
    "JPEG 2000": {"grey": 0.891, "colour": 0.862, "counts": 0.943},
}

Sizes = dict[str, int]  # By coder.


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    everything: dict[str, Sizes] = {}
    for kind, rasters in scenes.kinds.items():
        for name, raster in rasters.items():
            theirs = {peer: size for peer, code in PEERS.items() if (size := code(raster.samples))}
            everything[name] = sizes = {OURS: exact_size(raster)} | theirs
            print(f"{name:17}", ", ".join(f"{coder} {size:,}" for coder, size in sizes.items()))
        for peer in PEERS:
            held = {name: everything[name] for name in rasters if peer in everything[name]}
            if ratios := {name: sizes[OURS] / sizes[peer] for name, sizes in held.items()}:
                bar, goal = MARKS.get(peer, (None, None))
                result = summarise(f"Lossless, {kind}, x {peer}", ratios, bar, goal)
                yield result.stands_at(STANDING.get(peer, {}).get(kind))
    _plot(everything, out / "lossless.png")


def _plot(measured: dict[str, Sizes], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5), layout="constrained")
    axes = figure.add_subplot()
    for coder, style in zip((OURS, *PEERS), ("ko", "|", "x", "s", "^", "v", "D"), strict=True):
        shares = [sizes.get(coder, np.nan) / sizes[MAIN_PEER] for sizes in measured.values()]
        axes.plot(shares, list(measured), style, label=coder)
    axes.set(xlabel=f"Lossless bytes, x {MAIN_PEER}")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    figure.savefig(path, dpi=90)
