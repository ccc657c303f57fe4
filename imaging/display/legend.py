"""A colour bar with its ticks and a caption, under a picture."""

import math

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..meaning import Meaning
from ..raster import Raster
from .scales import Scale
from .units import quantity_of, standard_unit, unit_of

_NARROWEST = 320  # Pixels. A narrower picture is padded, so that the text fits.
_PAPER, _INK = (24, 24, 24, 255), (235, 235, 235, 255)


def with_legend(picture: Raster, scale: Scale, meaning: Meaning) -> Raster:
    """Add a legend under a picture.

    The picture stays at the top left, so its pixels keep their places.
    """
    width = max(picture.width, _NARROWEST)
    legend = _legend(width, scale, _caption(meaning))
    samples = np.atleast_3d(picture.samples)
    has_alpha = picture.channels in (2, 4)
    whole = np.full((picture.height + len(legend), width, 4), _PAPER, np.uint8)
    top = whole[: picture.height, : picture.width]
    top[..., :3] = samples[..., : picture.channels - has_alpha]
    top[..., 3] = samples[..., -1] if has_alpha else 255
    whole[picture.height :] = legend
    return Raster(whole[..., : 3 + has_alpha])


def _caption(meaning: Meaning) -> str:
    band = meaning.band(0)
    quantity, unit = quantity_of(band) or "value", standard_unit(unit_of(band))
    parts = [quantity if unit in ("", "1") else f"{quantity} ({unit})"]
    if band.wavelength:
        parts.append(f"{band.wavelength:.3g} um")
    if meaning.time:
        parts.append(f"{meaning.time:%Y-%m-%d %H:%M} UTC")
    return " ".join(", ".join(parts).split())


def _ticks(low: float, high: float, most: int) -> list[float]:
    """Return round values between `low` and `high`."""
    least_step = (high - low) / most
    if not 1e-300 < least_step < 1e300:
        return [low]
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(power * each for each in (1, 2, 5, 10, 20) if power * each >= least_step)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _legend(width: int, scale: Scale, caption: str) -> np.ndarray:
    em = min(max(12, width // 55), 96)
    font = ImageFont.load_default(em)
    left, length, top, bottom = 2 * em, width - 4 * em, em // 2, 3 * em // 2
    legend = np.full((9 * em // 2, width, 4), _PAPER, np.uint8)
    shares = np.linspace(0, 1, length)
    values = scale.low * (1 - shares) + scale.high * shares
    legend[top:bottom, left : left + length, :3] = scale.paint(values)
    image = Image.fromarray(legend)
    draw = ImageDraw.Draw(image)
    draw.rectangle((left - 1, top - 1, left + length, bottom), outline=_INK)
    for value in _ticks(scale.low, scale.high, length // (3 * em)):
        x = left + int(np.searchsorted(values[:-1], value))
        draw.line((x, bottom, x, bottom + em // 4), _INK)
        draw.text((x, bottom + em // 4), f"{value:g}", _INK, font, "ma")
    if (share := (width - em) / font.getlength(caption)) < 1:
        font = ImageFont.load_default(max(em // 2, int(em * share)))
    draw.text((width / 2, 3 * em), caption, _INK, font, "ma")
    return np.asarray(image)
