"""Every method against the streaming codec, on the satellite scenes. No bar says which must win."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from skydrip.codec import decode, encode, methods
from skydrip.imaging.raster import Raster

from ..results import Result, Scenes, psnr
from ._trial import Trial, manners, trial

_BUDGET = 4096
_OTHER_BUDGETS = (1024, 32768)  # On grey scenes, for the methods that come nearest.
_NEAREST = ("multilayer", "context-bitplane", "fractal-wavelet", "subband")


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    trials = _against_streaming(scenes.all, _BUDGET, methods.available())
    for budget in _OTHER_BUDGETS:
        trials += _against_streaming(scenes.grey, budget, list(_NEAREST))
    yield from manners("any method on satellite scenes", trials)


def _against_streaming(scenes: dict[str, Raster], budget: int, names: list[str]) -> list[Trial]:
    streamed = [
        psnr(decode(encode(scene, max_bytes=budget)).raster.samples, scene.samples)
        for scene in scenes.values()
    ]
    trials = []
    for method in names:
        own = [trial(scene, method, budget) for scene in scenes.values()]
        leads = np.subtract([each.psnr for each in own], streamed)
        best = f"at best {leads.max():+.2f} ({list(scenes)[leads.argmax()]})"
        print(f"{method} less streaming at {budget:,} bytes: {leads.mean():+.2f} dB, {best}")
        trials += own
    return trials
