"""CF's valid range. What lies outside it is missing: mostly a few flags, such as for land."""

import math
from dataclasses import replace

import numpy as np

from ..metadata.attributes import MOST_FILLS
from ..source import InputFile, Streamed
from .variables import Variable

Range = tuple[float, float]


def valid_range(variable: Variable) -> Range | None:
    """Return a variable's valid range, in stored samples."""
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
    # The variable is marked `_Unsigned`.
    elif dtype.kind != variable.stored_type.kind and ends[1] < 0:
        ends[1] += 1 << 8 * dtype.itemsize
    return (ends[0], ends[1]) if given and ends[0] < ends[1] else None


def with_invalid_as_fills(scene: Streamed, valid: Range, source: InputFile) -> Streamed:
    """Make fills of the values outside the valid range, which takes a pass over the samples.

    If there are many such values, they are data and the range is wrong.
    """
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
