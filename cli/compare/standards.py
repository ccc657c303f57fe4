"""JPEG, WebP, JPEG 2000 and AVIF, by Pillow, each at its best within a budget."""

import io
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, features

from skydrip.imaging.errors import InputError
from skydrip.imaging.raster import Raster

from .measures import ReferenceImage

_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
_SMALLEST = 8  # A picture's longer side is not reduced below this many pixels.
_EXACT = 101  # This setting lies above the best lossy one.


class Standard(NamedTuple):
    format: str
    feature: str  # This is Pillow's name for the library.
    suffix: str
    channels: tuple[int, ...]
    longest: int  # It limits the pixels on a side.
    # It makes Pillow's options from a picture, a budget, and a setting from 0 to 100. A higher
    # setting gives a larger file.
    options: Callable[[Image.Image, int, int], dict[str, Any]]
    lossless: bool = False  # It also takes the setting _EXACT.


def _jpeg(picture: Image.Image, budget: int, setting: int) -> dict[str, Any]:
    return {"quality": setting, "optimize": True}


def _webp(picture: Image.Image, budget: int, setting: int) -> dict[str, Any]:
    if setting == _EXACT:
        return {"lossless": True, "exact": True}
    quality = setting**2 / 100  # Sizes leap between its lowest whole numbers.
    return {"quality": quality, "alpha_quality": setting, "method": 6, "exact": True}


def _jpeg2000(picture: Image.Image, budget: int, setting: int) -> dict[str, Any]:
    """Ask for a bare code stream.

    The coder only comes near its target, so most settings have a target near the budget.
    """
    options: dict[str, Any] = {"no_jp2": True, "mct": int(picture.mode.startswith("RGB"))}
    if setting == _EXACT:
        return options
    target = 1.02 * budget * (1 - (1 - setting / 100) ** 2)
    ratio = np.asarray(picture).nbytes / max(target, 1)
    return options | {"irreversible": True, "quality_layers": [max(ratio, 1)]}


def _avif(picture: Image.Image, budget: int, setting: int) -> dict[str, Any]:
    options = {"quality": setting, "subsampling": "4:0:0" if picture.mode == "L" else "4:4:4"}
    return options | {"codec": "aom", "advanced": {"tune": "psnr"}}


STANDARDS = {
    "jpeg": Standard("JPEG", "jpg", ".jpg", (1, 3), 65_500, _jpeg),
    "webp": Standard("WEBP", "webp", ".webp", (1, 2, 3, 4), 16_383, _webp, True),
    "jpeg2000": Standard("JPEG2000", "jpg_2000", ".j2k", (1, 2, 3, 4), 1 << 30, _jpeg2000, True),
    "avif": Standard("AVIF", "avif", ".avif", (1, 2, 3, 4), 32_768, _avif),
}


def _full_scale(standard: Standard, raster: Raster) -> int:
    deep = standard.format == "JPEG2000" and raster.channels == 1
    return 65_535 if deep and raster.samples.dtype != np.uint8 else 255


def encode(standard: Standard, source: ReferenceImage, budget: int) -> tuple[bytes, str]:
    """Return a file, and a note on what was done to the picture.

    The picture is halved for as long as that gives a better result.
    """
    raster, full = source.raster, _full_scale(standard, source.raster)
    if not features.check(standard.feature):
        raise InputError("this build of Pillow lacks it; install Pillow's own wheel")
    if raster.channels not in standard.channels:
        raise InputError(f"it cannot hold {raster.channels} channels")
    if max(raster.width, raster.height) > standard.longest:
        raise InputError(f"it holds at most {standard.longest:,} pixels on a side")
    codes = np.rint(source.shares(raster) * full).astype(np.min_scalar_type(full))
    whole = picture = Image.fromarray(codes[..., 0] if raster.channels == 1 else codes)
    best, least, size = b"", math.inf, whole.size
    while least:
        if len(data := _fitted(standard, picture, budget)) <= budget:
            if (error := source.squared_error(decode(standard, source, data))) >= least:
                break
            best, least, size = data, error, picture.size
        if max(picture.size) < 2 * _SMALLEST:
            break
        picture = _resized(whole, ((picture.width + 1) // 2, (picture.height + 1) // 2))
    if not best:
        raise InputError(f"it needs at least {len(data):,} bytes")
    notes = {
        f"reduced to {size[0]} x {size[1]}": size != whole.size,
        f"scaled to {full.bit_length()} bits": (source.low, source.span) != (0, full),
        "loses the mask": not source.valid.all(),
    }
    return best, ", ".join(note for note, applies in notes.items() if applies)


def _fitted(standard: Standard, picture: Image.Image, budget: int) -> bytes:
    """Encode at the highest setting that fits, or else at the lowest."""

    def saved(setting: int) -> bytes:
        options, file = standard.options(picture, max(budget, 1), setting), io.BytesIO()
        try:
            picture.save(file, standard.format, **options)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"its encoder failed ({error})") from error
        return file.getvalue()

    if standard.lossless and len(exact := saved(_EXACT)) <= budget:
        return exact
    best, fits, too_large = saved(0), 0, _EXACT
    while len(best) <= budget and too_large - fits > 1:
        middle = (fits + too_large) // 2
        if len(data := saved(middle)) <= budget:
            best, fits = data, middle
        else:
            too_large = middle
    return best


def _resized(picture: Image.Image, size: tuple[int, int]) -> Image.Image:
    """Resize each channel by itself, since Pillow would weight colours by their alpha."""
    channels = [channel.resize(size, Image.Resampling.LANCZOS) for channel in picture.split()]
    return channels[0] if len(channels) == 1 else Image.merge(picture.mode, channels)


def decode(standard: Standard, source: ReferenceImage, data: bytes) -> Raster:
    """Decode a file to the source's size and type of samples."""
    raster, full = source.raster, _full_scale(standard, source.raster)
    with Image.open(io.BytesIO(data), formats=[standard.format]) as stored:
        picture = stored.convert(_MODES[raster.channels]) if full == 255 else stored
        codes = np.asarray(_resized(picture, (raster.width, raster.height)))
    values = codes.reshape(raster.samples.shape) * (source.span / full) + source.low
    whole = raster.samples.dtype.kind != "f"
    return Raster(
        (np.rint(values) if whole else values).astype(raster.samples.dtype), raster.meaning
    )
