"""CF's valid range. What lies outside it is missing: mostly a few flags, such as for land."""

import math
from dataclasses import replace

import numpy as np

from ..source import InputFile, Streamed, as_fills
from .variables import MOST_FILLS, Variable

Range = tuple[float, float]

USUAL_FILLS = (
    *(-999, -999.9, -999.99, -9999, -9999.9, -32767, -32768, -99999, -999999),
    *(9999, 32767, 65535, 99999),
)
HUGE = 1e19  # Beyond any measurement, as 1e20 and 9.97e36 are.
LOOKED_AT = 1 << 21  # Samples.


def valid_range(variable: Variable) -> Range | None:
    """In stored samples."""
    numbers, dtype = variable.attributes.numbers, variable.dtype
    ends = numbers("valid_range")
    if len(ends) != 2:
        ends = [*numbers("valid_min"), -math.inf][:1] + [*numbers("valid_max"), math.inf][:1]
    given = [end for end in ends if math.isfinite(end)]
    if dtype.kind != "f" and variable.packing != (1, 0) and float in map(type, given):
        # Against the convention, reanalyses state it in unpacked values.
        scale, offset = variable.packing
        low, high = sorted((end - offset) / scale for end in ends)
        ends = [low - 0.5, high + 0.5]
    elif dtype.kind != variable.stored_type.kind and ends[1] < 0:  # Marked `_Unsigned`.
        ends[1] += 1 << 8 * dtype.itemsize
    return (ends[0], ends[1]) if given and ends[0] < ends[1] else None


def with_invalid_as_fills(scene: Streamed, valid: Range, source: InputFile) -> Streamed:
    """This takes a pass. Many values outside the range are data, and it is the range that errs."""
    band = scene.meaning.band(0)
    found = set(band.fills)
    for strip in scene.strips():
        with np.errstate(over="ignore"):
            outside = strip[(strip < valid[0]) | (strip > valid[1])]
        others = outside[np.isfinite(outside) & ~np.isin(outside, list(found))]
        found.update(np.unique(others)[: MOST_FILLS + 1].tolist())
        if len(found) > MOST_FILLS:
            source.note(
                f"many values of '{band.name}' lie outside its valid range, "
                "so they are kept as data and not as missing"
            )
            return scene
    fills = (*band.fills, *sorted(found - set(band.fills)))
    return replace(scene, meaning=replace(scene.meaning, bands=(replace(band, fills=fills),)))


def note_undeclared_fills(scene: Streamed, source: InputFile) -> None:
    """Looks in the first rows for a usual code for "missing" that stands far from the data."""
    width, height, channels, dtype = scene.form
    if not source.takes_frames or source.options.nodata is not None or dtype.itemsize == 1:
        return
    samples = scene.rows(0, min(height, max(1, LOOKED_AT // (width * channels)))).astype(dtype)
    values = samples[~scene.meaning.missing(samples)]
    for end in (values.min(), values.max()) if values.size else ():
        if float(end) not in as_fills(USUAL_FILLS, dtype) and abs(float(end)) < HUGE:
            continue
        rest = values[values != end]
        low, high = (float(rest.min()), float(rest.max())) if rest.size else (0, 0)
        if max(low - float(end), float(end) - high) > (high - low) / 4:
            source.note(
                f"the value {end!s} looks like a fill, but the file does not say so; "
                f"if it means missing, give --nodata={end!s}"
            )
