"""Pictures halved by 2 x 2 means, then doubled in each way. No bar says which must win."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from skydrip.codec.pyramids.magnifier import TOLERANCE, double
from skydrip.codec.pyramids.similarity import Reals
from skydrip.imaging.formats import read_raster
from skydrip.imaging.raster import Samples

from ..results import Result, Scenes, psnr


def _resized(how: Image.Resampling, small: Reals) -> Reals:
    """In time, frames are repeated."""
    if small.ndim == 3:
        return np.repeat([_resized(how, frame) for frame in small], 2, 0)
    size = (2 * small.shape[1], 2 * small.shape[0])
    return np.asarray(Image.fromarray(small.astype(np.float32)).resize(size, how), np.float64)


_WAYS: dict[str, Callable[[Reals], Reals]] = {
    "repeated": partial(_resized, Image.Resampling.NEAREST),
    "bicubic": partial(_resized, Image.Resampling.BICUBIC),
    "Lanczos": partial(_resized, Image.Resampling.LANCZOS),
    "pure": partial(double, tolerance=np.inf),
    "interpolation alone": partial(double, tolerance=0),
    "magnify": partial(double, tolerance=TOLERANCE),
}


def _scores(name: str, channels: list[Samples]) -> dict[str, float]:
    truth = np.array([each[tuple(slice(side & ~1) for side in each.shape)] for each in channels])
    pairs = [number for side in truth.shape[1:] for number in (side // 2, 2)]
    small = truth.reshape(-1, *pairs).mean(tuple(range(2, len(pairs) + 1, 2))).round()
    scores = {
        way: psnr(np.rint([enlarge(each) for each in small]).clip(0, 255), truth)
        for way, enlarge in _WAYS.items()
    }
    print(f"{name:17}", ", ".join(f"{way} {score:.2f}" for way, score in scores.items()))
    return scores


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    stills = [
        _scores(name, list(np.moveaxis(np.atleast_3d(scene.samples), 2, 0)))
        for name, scene in scenes.all.items()
    ]
    frames = sorted((scenes.data / "bench" / "loop-seviri").glob("*.png"))
    _scores("loop-seviri", [np.array([read_raster(path).samples for path in frames])])
    means = {way: float(np.mean([scores[way] for scores in stills])) for way in _WAYS}
    others = ", ".join(f"{way} {score:.2f}" for way, score in means.items())
    gain = means["magnify"] - means["repeated"]
    yield Result("magnify: dB above repeating each pixel", gain, 0, others, at_least=True)
