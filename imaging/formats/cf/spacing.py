"""The units and the steps of one-dimensional coordinates."""

import math
import re

import numpy as np

from skydrip.imaging.geo.transform import Transform, has_area

from ..damage import printable
from .axes import Axis
from .places import UNEVENNESS, Floats
from .variables import NotUnderstoodError, Variable

METRES = {
    **dict.fromkeys(("m", "meter", "metre"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometre"), 1e3),
    **dict.fromkeys(("ft", "foot", "feet", "international_foot"), 0.3048),
    **dict.fromkeys(("us_survey_foot", "us_survey_feet", "us survey foot"), 1200 / 3937),
    **dict.fromkeys(("nautical_mile", "nmi"), 1852.0),
}
RADIANS = {
    **dict.fromkeys(("rad", "radian"), 1.0),
    **dict.fromkeys(("mrad", "milliradian"), 1e-3),
    **dict.fromkeys(("urad", "\u00b5rad", "\u03bcrad", "microrad", "microradian"), 1e-6),
    **dict.fromkeys(("deg", "degree"), math.pi / 180),
}


def axis_unit(coordinate: Variable) -> tuple[float, str]:
    """Return a factor and a name, as in "100 km". The name is empty where there is no unit."""
    units = coordinate.attributes.text("units").lower()
    found = re.fullmatch(r"(\d{1,9}(?:\.\d+)?(?:e[-+]?\d)?)?[ *]*(.*?)s?", units[:40], re.DOTALL)
    return (float(found[1] or 1) or 1, found[2]) if found else (1.0, units)


def centres_of(axis: Axis) -> Floats:
    centres = axis.coordinate.unpacked((slice(None),))
    if len(centres) < 2 or not np.isfinite(centres).all():
        name = printable(axis.coordinate.name)
        raise NotUnderstoodError(f"the axis '{name}' has missing values, or only one")
    return centres


def is_even(centres: Floats) -> bool:
    even, step = np.linspace(centres[0], centres[-1], len(centres), retstep=True)
    return bool(np.abs(centres - even).max() < UNEVENNESS * abs(step))


def _spacing(axis: Axis, centres: Floats, unit: float) -> tuple[float, float]:
    """Return the outer edge of the first pixel, and the step."""
    if not is_even(centres):
        raise NotUnderstoodError(f"the steps of '{printable(axis.coordinate.name)}' are uneven")
    step = float(centres[-1] - centres[0]) / (len(centres) - 1)
    scale, _ = axis.coordinate.packing
    if abs(abs(step / scale) - 1) < 1e-9:  # The axis counts its own steps, so they are exact.
        step = math.copysign(scale, step)
    return (float(centres[0]) - step / 2) * unit, step * unit


def transform_of(
    east: Axis,
    eastings: Floats,
    north: Axis,
    northings: Floats,
    units: tuple[float, float] = (1, 1),
) -> Transform:
    (x, dx), (y, dy) = _spacing(east, eastings, units[0]), _spacing(north, northings, units[1])
    transform = (dx, 0.0, x, 0.0, dy, y) if north.place < east.place else (0.0, dx, x, dy, 0.0, y)
    if not has_area(transform):
        raise NotUnderstoodError("the axes give the pixels no size")
    return transform
