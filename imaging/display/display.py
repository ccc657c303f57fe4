"""Which channels are shown, by which scale, and where the picture is transparent."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..meaning import Colours, Meaning
from ..raster import Raster, Samples
from .orientation import north_up
from .scales import Scale, enhanced, enhancements, shades, stretched
from .units import bands_differ, is_infrared, values_of, zero_of

_PERCENTILES = (0.1, 99.9)
_MOST_SAMPLED = 1 << 20  # A stretch is taken from at most this many pixels.
_KEPT = (np.uint8, np.uint16)


@dataclass(frozen=True)
class Look:
    enhance: str | None = None  # The name of a colour table for temperatures.
    legend: bool | None = None  # By default, only an enhanced picture has one.

    def __post_init__(self) -> None:
        if self.enhance is not None and self.enhance not in enhancements():
            raise InputError(
                f"there is no enhancement {self.enhance!r}; choose {', '.join(enhancements())}"
            )

    def check(self, meaning: Meaning) -> None:
        """Raise if a picture cannot be shown in this way."""
        if self.enhance and zero_of(meaning.band(0)) is None:
            raise InputError(
                "the picture's values are not temperatures in kelvins or Celsius; "
                "leave out --enhance"
            )


def for_eyes(raster: Raster, look: Look) -> Raster:
    """Return an ordinary picture of 8 or 16 bits, north up."""
    raster = north_up(raster)
    meaning, channels = raster.meaning, raster.channels
    look.check(meaning)
    ordinary = not (look.enhance or _is_measured(meaning, channels))
    if ordinary and meaning.colours == Colours.CMYK and channels >= 4:
        return _painted(raster, channels, _from_ink)
    shown = 1 if look.enhance else _shown(meaning, channels)
    if ordinary and raster.samples.dtype in _KEPT:
        if not any(band.fills for band in meaning.bands):
            return Raster(raster.samples)
        return _painted(raster, shown, None, has_alpha=shown < channels)
    scales = (
        [enhanced(meaning.band(0), look.enhance)] if look.enhance else _stretches(raster, shown)
    )

    def paint(samples: Samples) -> Samples:
        values = (values_of(meaning.band(n), samples[..., n]) for n in range(shown))
        return np.dstack([scale.paint(each) for scale, each in zip(scales, values, strict=True)])

    picture = _painted(raster, shown, paint, has_alpha=ordinary and shown < channels)
    if shown == 1 and (look.enhance if look.legend is None else look.legend):
        from .legend import with_legend

        return with_legend(picture, scales[0], meaning)
    return picture


def _is_measured(meaning: Meaning, channels: int) -> bool:
    return meaning.colours == Colours.BANDS or (meaning.colours == Colours.PICTURE and channels > 4)


def _shown(meaning: Meaning, channels: int) -> int:
    if not _is_measured(meaning, channels):
        return 3 if channels >= 3 else 1
    return 3 if channels in (3, 4) and not any(map(is_infrared, meaning.bands)) else 1


def _stretches(raster: Raster, shown: int) -> list[Scale]:
    stretches = stretches_of(raster)[:shown]
    return [stretched(raster.meaning.band(n), stretch) for n, stretch in enumerate(stretches)]


def stretches_of(raster: Raster) -> tuple[tuple[float, float], ...]:
    """Return the samples that would be black and white, for each channel that is shown."""
    meaning = raster.meaning
    shown = _shown(meaning, raster.channels)
    if raster.samples.dtype.kind == "b":
        return ((0, 1),) * shown
    if len(meaning.stretches) >= shown:
        return meaning.stretches[:shown]
    if bands_differ(meaning):  # A stretch that they share would leave each nearly flat.
        return tuple(_own_stretch(raster, slice(n, n + 1)) for n in range(shown))
    return (meaning.stretch or _own_stretch(raster, slice(shown)),) * shown


def _own_stretch(raster: Raster, channels: slice) -> tuple[float, float]:
    step = math.ceil(math.sqrt(raster.width * raster.height / _MOST_SAMPLED))
    samples = np.atleast_3d(raster.samples)[::step, ::step, : channels.stop]
    valid = samples[..., channels][~raster.meaning.missing(samples)[..., channels]]
    if not valid.size:
        return 0, 0
    # Rounding inward makes even a small picture lose its one hot pixel.
    low = np.percentile(valid, _PERCENTILES[0], method="higher")
    high = np.percentile(valid, _PERCENTILES[1], method="lower")
    return (float(low), float(high)) if low < high else (float(valid.min()), float(valid.max()))


def _shares(samples: Samples) -> Samples:
    """Scale samples to run from 0 to 1 over the range of their type."""
    full = np.iinfo(samples.dtype).max if samples.dtype.kind in "iu" else 1
    return np.asarray(np.nan_to_num(samples).clip(0, full) / full)


def _from_ink(samples: Samples) -> Samples:
    paper = 1 - _shares(samples)
    return shades(paper[..., :3] * paper[..., 3:4])


def _painted(
    raster: Raster, shown: int, paint: Callable[[Samples], Samples] | None, has_alpha: bool = False
) -> Raster:
    """Paint a raster strip by strip.

    Without `paint` the samples are kept. Alpha is added only if something needs it.
    """
    colours, alphas = [], []
    for strip in raster.strips():
        samples = strip[..., :shown]
        missing = raster.meaning.missing(samples)
        colour = paint(samples) if paint else samples
        if paint and shown <= colour.shape[2]:
            colour = np.where(missing, 0, colour)
        opaque = np.iinfo(colour.dtype).max
        alpha = np.full(colour.shape[:2], opaque, colour.dtype)
        if has_alpha:
            alpha[:] = shades(_shares(strip[..., shown])) if paint else strip[..., shown]
        alpha[missing.all(2)] = 0
        colours.append(colour)
        alphas.append(alpha)
    picture = np.concatenate(colours)
    if has_alpha or not all(alpha.all() for alpha in alphas):
        picture = np.dstack([picture, np.concatenate(alphas)])
    return Raster(picture)
