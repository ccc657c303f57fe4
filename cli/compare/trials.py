"""Each codec behind one pair of functions, and a timed trial of one."""

import contextlib
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from skydrip.codec import api, methods
from skydrip.codec.ingest import Method
from skydrip.codec.methods import container
from skydrip.imaging.errors import InputError, LimitError, SkydripError
from skydrip.imaging.raster import Raster, Scene
from skydrip.imaging.rect import Rect

from . import standards
from .measures import Quality, ReferenceImage

STREAMING = "streaming"
# This fits a full disc of infrared. Measuring takes about 100 bytes for each sample.
MAX_SAMPLES = 1 << 25
_CORNER = 32  # The warm-up uses a corner with this many pixels on a side.


class Codec(NamedTuple):
    name: str
    suffix: str
    # It returns a file within the budget, and a note.
    encode: Callable[[ReferenceImage, int], tuple[bytes, str]]
    decode: Callable[[ReferenceImage, bytes], Raster]


class Trial(NamedTuple):
    codec: Codec
    budget: int
    data: bytes
    quality: Quality
    encode_seconds: float  # This is processor time, with any search for the budget.
    decode_seconds: float
    note: str

    @property
    def rank(self) -> tuple[float, bool, int]:
        """A key to sort by.

        Of two exact files, one that was scaled or lost the mask is the worse.
        """
        return -self.quality.psnr, bool(self.note), len(self.data)


def _streamed(method: Method, source: ReferenceImage, budget: int) -> tuple[bytes, str]:
    return api.encode(source.raster, max_bytes=budget, method=method), ""


def _by_method(name: str, source: ReferenceImage, budget: int) -> tuple[bytes, str]:
    encoded = container.encode(source.raster, name, max_bytes=budget)
    return encoded.data, encoded.note or ""


def _decode_drip(source: ReferenceImage, data: bytes) -> Raster:
    return api.decode(data).raster


def codecs(only: list[str] | None = None) -> list[Codec]:
    every = [
        Codec(STREAMING, ".drip", partial(_streamed, "auto"), _decode_drip),
        Codec("wavelet", ".drip", partial(_streamed, "wavelet"), _decode_drip),
    ]
    for name, standard in standards.STANDARDS.items():
        encode, decode = partial(standards.encode, standard), partial(standards.decode, standard)
        every.append(Codec(name, standard.suffix, encode, decode))
    for name in methods.available():
        every.append(Codec(name, ".drip", partial(_by_method, name), _decode_drip))
    names = [codec.name for codec in every]
    for name in only or ():
        if name not in names:
            raise InputError(f"there is no codec {name!r}; choose from {', '.join(names)}")
    return [codec for codec in every if not only or codec.name in only]


def source_of(scene: Scene, region: tuple[int, int, int, int] | None = None) -> ReferenceImage:
    """Read the source. Only the region (left, top, width and height) is held in memory."""
    spec = scene.form
    left, top, width, height = region or (0, 0, spec.width, spec.height)
    if not (width and height and left + width <= spec.width and top + height <= spec.height):
        raise InputError(
            f"the region is empty or leaves the picture; keep within {spec.width} x {spec.height}"
        )
    if (count := width * height * spec.channels) > MAX_SAMPLES:
        raise LimitError(
            f"there are {count:,} samples to compare, past the limit of {MAX_SAMPLES:,}; "
            "choose fewer with --region X,Y,W,H"
        )
    parts, row = [], 0
    for strip in scene.strips():
        parts.append(strip[max(top - row, 0) : top + height - row, left : left + width].copy())
        if (row := row + len(strip)) >= top + height:
            break
    samples = np.concatenate(parts)
    meaning = scene.meaning.of_part(Rect(left, top, left + width, top + height), (height, width))
    return ReferenceImage(Raster(samples[..., 0] if spec.channels == 1 else samples, meaning))


def warm_up(codec: Codec, source: ReferenceImage, budget: int) -> None:
    """Run a corner, so that loading and compiling are not timed."""
    with contextlib.suppress(SkydripError):
        corner = ReferenceImage(Raster(source.raster.samples[:_CORNER, :_CORNER].copy()))
        codec.decode(corner, codec.encode(corner, min(budget, _CORNER**2 // 2))[0])


def attempt(codec: Codec, source: ReferenceImage, budget: int) -> tuple[Trial, Raster]:
    """Encode, decode and measure.

    It raises a `SkydripError` that says why, if the codec cannot hold the picture or fit it.
    """
    start = time.process_time()
    data, note = codec.encode(source, budget)
    encoded = time.process_time()
    picture = codec.decode(source, data)
    seconds = encoded - start, time.process_time() - encoded
    return Trial(codec, budget, data, source.judge(picture), *seconds, note), picture
