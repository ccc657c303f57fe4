"""One picture through one method and back."""

import time
from typing import NamedTuple

import numpy as np

from skydrip.codec import decode
from skydrip.codec.methods import container
from skydrip.imaging.formats import read_raster
from skydrip.imaging.raster import Raster, Samples

from ..results import Result, Scenes, psnr

_SLOWEST = 20  # Seconds to encode 512 x 512.
_WELL_USED = 0.9  # Of a budget.


class Trial(NamedTuple):
    data: bytes  # The whole file.
    picture: Samples
    truth: Samples
    seconds: float  # Of processor time, to encode.
    budget: int | None

    @property
    def psnr(self) -> float:
        return psnr(self.picture, self.truth)

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(np.square(self.picture.astype(float) - self.truth))))

    @property
    def ratio(self) -> float:
        return self.truth.nbytes / len(self.data)

    def __str__(self) -> str:
        size = f"{len(self.data):,} bytes ({self.ratio:.1f}:1)"
        return f"{size}, {self.psnr:.2f} dB, RMSE {self.rmse:.2f}, {self.seconds:.1f} s"


def classic(scenes: Scenes, name: str) -> Raster:
    """lena, barbara, baboon, boat, fingerprint or goldhill."""
    return read_raster(scenes.data / "classic" / f"{name}.png")


def at_ratio(raster: Raster, ratio: float) -> int:
    """The budget for a compression ratio."""
    return int(raster.samples.nbytes / ratio)


def trial(raster: Raster, method: str, budget: int | None = None, **options: object) -> Trial:
    """A corner goes first, so that compiling is not timed."""
    unmasked = {name: value for name, value in options.items() if name != "mask"}
    container.encode(Raster(raster.samples[:32, :32]), method, max_bytes=budget, options=unmasked)
    start = time.process_time()
    data = container.encode(raster, method, max_bytes=budget, options=options).data
    seconds = time.process_time() - start
    return Trial(data, decode(data).raster.samples, raster.samples, seconds, budget)


def manners(method: str, trials: list[Trial]) -> list[Result]:
    """The bars that every method shares."""
    shares = [len(each.data) / each.budget for each in trials if each.budget]
    return [
        Result(f"{method}: least share of a budget used", min(shares), _WELL_USED, at_least=True),
        Result(f"{method}: slowest encode, s", max(each.seconds for each in trials), _SLOWEST),
    ]
