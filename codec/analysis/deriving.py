"""The regularised derivative of a raster, in its own units and on its own map."""

import math
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from skydrip.imaging.display.units import quantity_of, unit_of, values_of
from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.meaning import Band, Colours
from skydrip.imaging.raster import Raster, RasterSpec

from ..kernels.constants import Longs
from ..pyramids.derivative import SOFT, filtered, partial
from ..pyramids.pyramid import BOX, Basis, shapes
from ..pyramids.similarity import Reals
from .holes import bridged

Part = Literal["gradient", "across", "down", "picture"]
Pyramid = Literal["smooth", "laplacian"]

MAX_SAMPLES = 1 << 25  # A full disc in the infrared has 29 million samples.
_BASES = {"smooth": SOFT, "laplacian": BOX}
_USUAL_THRESHOLD = 19 / 255  # It is a share of the range, as in the dissertation's figure 20.
_BITS = 30  # The integers that stand for the values have this many bits.


def check_derivable(form: RasterSpec) -> None:
    if (count := form.width * form.height * form.channels) > MAX_SAMPLES:
        raise LimitError(
            f"the picture has {count:,} samples, past derive's limit of {MAX_SAMPLES:,}; crop it"
        )


def derive(
    raster: Raster,
    *,
    threshold: float | None = None,
    scales: tuple[float, float] = (1, math.inf),
    part: Part = "gradient",
    pyramid: Pyramid = "smooth",
) -> Raster:
    """Return the derivative as float32, with NaN where a sample is missing.

    Differences are across two pixels. A node counts if its side, in pixels, is within `scales`, and
    its side times its contrast is over `threshold`. That is in the picture's units, and is 19/255
    of each band's range by default.
    """
    check_derivable(raster.form)
    if part not in get_args(Part) or pyramid not in _BASES:
        raise InputError(
            f"cannot derive {part!r} on {pyramid!r}; choose from {', '.join(get_args(Part))}, "
            f"on {' or '.join(_BASES)}"
        )
    if threshold is not None and not threshold >= 0:
        raise InputError(f"the threshold is {threshold:g}; give 0 or more")
    samples, meaning = np.atleast_3d(raster.samples), raster.meaning
    if meaning.colours == Colours.PICTURE and raster.channels in (2, 4):
        samples = samples[..., :-1]  # Alpha is no measurement.
    kept, missing = _levels_within(scales, samples.shape[:2]), meaning.missing(samples)
    result, bands = np.empty(samples.shape, np.float32), []
    for channel in range(samples.shape[2]):
        band = meaning.band(channel)
        values = values_of(band, samples[..., channel])
        measured = np.isfinite(values) & ~missing[..., channel]
        if measured.any():  # A radiance too faint to have a temperature counts as the coldest.
            values = values.clip(values.min(where=measured, initial=np.inf))
        values = np.where(missing[..., channel] | ~np.isfinite(values), np.nan, values)
        result[..., channel] = _derive(values, threshold, _BASES[pyramid], kept, part)
        name = quantity_of(band) or ("values" if meaning.colours == Colours.BANDS else "brightness")
        bands.append(Band(name if part == "picture" else f"change in {name}", unit_of(band)))
    result[missing] = np.nan
    meaning = replace(
        meaning, colours=Colours.BANDS, bands=tuple(bands), stretch=None, stretches=()
    )
    return Raster(result[..., 0] if len(bands) == 1 else result, meaning)


def _levels_within(scales: tuple[float, float], shape: tuple[int, ...]) -> list[bool]:
    sides = [1 << above for above in reversed(range(len(shapes(shape))))]
    kept = [scales[0] <= side <= scales[1] for side in sides]
    if not any(kept):
        raise InputError(
            f"no level has a scale from {scales[0]:g} to {scales[1]:g}; "
            f"take in a power of two from 1 to {sides[0]}"
        )
    return kept


def _derive(
    values: Reals, threshold: float | None, basis: Basis, kept: list[bool], part: Part
) -> Reals:
    """Derive one band, in which NaN marks a hole."""
    holes = np.isnan(values)
    if holes.all():
        return values
    low = float(np.nanmin(values))
    span = float(np.nanmax(values)) - low
    # The unit is a power of two, so that whole numbers stay exact.
    unit = 2.0 ** max(math.frexp(span)[1] - _BITS, -1000)
    least = (_USUAL_THRESHOLD * span if threshold is None else threshold) / unit

    def left(axis: int) -> Longs:
        whole = np.rint(bridged((values - low) / unit, axis)).astype(np.int64)
        return filtered(whole, least, basis, kept)

    if part in ("down", "across"):
        axis = int(part == "across")
        return np.asarray(partial(left(axis), axis, holes) * unit, np.float64)
    down = left(0)
    across = left(1) if holes.any() else down
    if part == "picture":
        return np.asarray((down + across) * (unit / 2) + low * kept[0], np.float64)
    return (abs(partial(down, 0, holes)) + abs(partial(across, 1, holes))) * unit
