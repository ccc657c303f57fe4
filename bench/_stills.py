"""The standard still coders, each at the settings that gave it the fewest bytes here."""

import io
from collections.abc import Callable
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
from PIL import Image

from skydrip.imaging.raster import Samples

from ._video import ffmpeg

COUNT_BITS = 12  # Of samples that are not bytes.
# Full-range YCgCo, which AV1 can name. Errors in its channels weigh about alike in the picture.
_YCGCO = np.array([[1, 2, 1], [-1, 2, -1], [2, 0, -2]]) / 4
_CHROMA_ZERO = np.array([0, 128, 128])
_AV1 = "-c:v libaom-av1 -still-picture 1 -tune psnr -cpu-used 3 -threads 1 -b:v 0 -f obu"

Coded = tuple[int, Samples]  # A file's length, and what it decodes to.


class Coder(NamedTuple):
    code: Callable[[Samples, Any], Coded]
    settings: tuple[float, ...]  # From the coarsest.
    shrink: float = 1  # The picture is reduced so many times first, and enlarged after.


def saved(samples: Samples, kind: str, **options: object) -> bytes:
    file = io.BytesIO()
    Image.fromarray(samples).save(file, kind, **options)
    return file.getvalue()


def resized(samples: Samples, shape: tuple[int, ...]) -> Samples:
    if samples.shape[:2] == shape[:2]:
        return samples
    size = shape[1], shape[0]
    return np.asarray(Image.fromarray(samples).resize(size, Image.Resampling.LANCZOS))


def _by_pillow(samples: Samples, kind: str, **options: object) -> Coded:
    """These hold bytes only, so counts are scaled to fit."""
    low, step = 0, 1.0
    if samples.dtype != np.uint8:
        low, step = int(samples.min()), int(np.ptp(samples)) / 255
    data = saved(np.rint((samples - low) / step).astype(np.uint8), kind, **options)
    levels = np.asarray(Image.open(io.BytesIO(data)).convert("L" if samples.ndim == 2 else "RGB"))
    return len(data), np.rint(levels * step + low).astype(samples.dtype)


def jpeg(samples: Samples, step: int, progressive: bool = True) -> Coded:
    """One step for all frequencies suits these measures better than the usual tables do."""
    tables = [[step] * 64]
    return _by_pillow(samples, "JPEG", qtables=tables, progressive=progressive, optimize=True)


def webp(samples: Samples, quality: float) -> Coded:
    return _by_pillow(samples, "WEBP", quality=quality, method=6)


def avif(samples: Samples, quality: int) -> Coded:
    """Of grey, in the container that a browser needs."""
    options = {"codec": "aom", "speed": 4, "max_threads": 1, "advanced": {"tune": "psnr"}}
    return _by_pillow(samples, "AVIF", quality=quality, subsampling="4:0:0", **options)


def jpeg_xl_file(samples: Samples, effort: int = 7, distance: float = 0) -> bytes:
    """A distance of 0 is lossless."""
    file = imagecodecs.jpegxl_encode(
        samples,
        effort=effort,
        distance=distance,
        lossless=not distance,
        bitspersample=8 if samples.dtype == np.uint8 else COUNT_BITS,
        numthreads=1,
    )
    return bytes(file)


def jpeg_xl(samples: Samples, distance: float) -> Coded:
    data = jpeg_xl_file(samples, distance=distance)
    return len(data), imagecodecs.jpegxl_decode(data, numthreads=1)


def av1(samples: Samples, quality: int) -> Coded:
    """A bare stream. The colours are converted here, so that ffmpeg changes no range."""
    planes, layout = samples, "gray" if samples.dtype == np.uint8 else f"gray{COUNT_BITS}le"
    if samples.ndim == 3:
        planes, layout = np.moveaxis(_bytes(samples @ _YCGCO.T + _CHROMA_ZERO), 2, 0), "yuv444p"
    raw = f"-f rawvideo -pix_fmt {layout}"
    source = f"{raw} -s {samples.shape[1]}x{samples.shape[0]} -i -"
    data = ffmpeg(f"{source} -crf {quality} {_AV1}", planes.tobytes())
    shown = np.frombuffer(ffmpeg(f"-f obu -i - {raw}", data), samples.dtype).reshape(planes.shape)
    if samples.ndim == 3:
        shown = _bytes((np.moveaxis(shown, 0, 2) - _CHROMA_ZERO) @ np.linalg.inv(_YCGCO).T)
    return len(data), shown


def _bytes(values: np.ndarray) -> Samples:
    return np.asarray(np.rint(values).clip(0, 255), np.uint8)


def _also_reduced(coder: Coder) -> list[Coder]:
    """At these sizes the older coders do better with fewer pixels, or cannot go so low without."""
    return [coder._replace(shrink=shrink) for shrink in (1, 1.5, 2, 4)]


JPEG_STEPS = (255, 180, 128, 90, 64, 45, 32, 23, 16, 11, 8, 6, 4, 3, 2, 1)
_DISTANCES = (25, 18, 13, 9, 6.5, 4.5, 3.2, 2.2, 1.5, 1, 0.7, 0.5, 0.35, 0.2)
# A peer is given the best of its coders at each quality.
PEERS = {
    "AV1": [Coder(av1, (63, 61, 58, 53, 47, 40, 33, 26, 19, 13, 8, 4, 2, 1))],
    "JPEG XL": _also_reduced(Coder(jpeg_xl, _DISTANCES)),
    "WebP": _also_reduced(Coder(webp, (0, 1, 4, 10, 20, 35, 55, 75, 83, 89, 93, 97, 100))),
    "progressive JPEG": _also_reduced(Coder(jpeg, JPEG_STEPS)),
}
# Only for qualities below the coarsest that the peer's own coders give.
SPARES = {"AV1": [Coder(av1, (63, 61, 58, 53), shrink) for shrink in (1.5, 3)]}
