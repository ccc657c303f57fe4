"""`context-bitplane` against SPIHT, whose figures are from Meyer, Averbuch and Coifman."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from skydrip.codec import decode, encode, open_clip, read_raster
from skydrip.codec.methods import container
from skydrip.imaging.formats.reading import raster_of

from ..results import Result, Scenes, psnr
from ._trial import classic, manners, trial

_SPIHT = {0.125: 24.86, 0.25: 27.58, 0.5: 31.39, 1: 36.41}  # Barbara, by bits a pixel.
_WITHIN = 0.4
_BYTES_A_FRAME = 1024


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    barbara, trials = classic(scenes, "barbara"), []
    for rate, spiht in _SPIHT.items():
        budget = int(barbara.samples.size * rate / 8)
        ours = trial(barbara, "context-bitplane", budget)
        thesis = trial(barbara, "context-bitplane", budget, contexts="thesis")
        trials += [ours, thesis]
        what = f"context-bitplane: Barbara at {rate} bit/pixel, dB"
        yield Result(what, ours.psnr, spiht - _WITHIN, f"thesis's contexts: {thesis}", True)
    yield from manners("context-bitplane", trials)
    yield _loop(sorted((scenes.data / "bench" / "loop-seviri").glob("*.png")))


def _loop(paths: list[Path]) -> Result:
    stills = [trial(read_raster(path), "context-bitplane", _BYTES_A_FRAME) for path in paths]
    truth, budget = np.array([each.truth for each in stills]), _BYTES_A_FRAME * len(paths)

    def quality(data: bytes) -> float:
        clip = decode(data).clip
        assert clip
        return psnr(np.array([raster_of(frame.scene).samples for frame in clip.frames()]), truth)

    with open_clip(paths) as clip:
        together = quality(container.encode(clip, "context-bitplane", max_bytes=budget).data)
        streamed = quality(encode(clip, max_bytes=budget))
    apart = psnr(np.array([each.picture for each in stills]), truth)
    detail = f"{together:.2f} dB; frame by frame {apart:.2f}; streaming {streamed:.2f}"
    return Result("context-bitplane: dB that a loop gains", together - apart, 0, detail, True)
