"""Finds the map from code values to samples: a lattice if one fits every value, or else bins."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import product

import numpy as np

from skydrip.imaging.raster import Samples

from ..syntax.values import CELSIUS, HIGHEST_CODE, Arithmetic, Bins, Lattice, Values, bits_of
from .survey import Survey

_LARGEST = 1 << 46  # No number in the header is larger.
_DECIMALS = range(10)
# Values are outliers if they would crowd nearly all the rest into one part in this many of the code
# values.
_CROWDED = 256
_ROOM = 8  # Bins then reach this many times the spread of the rest to either side.


def choose_values(survey: Survey) -> tuple[Values | None, int, int]:
    """Return the map, and the lowest and highest code value."""
    dtype = survey.form.dtype
    if not survey.valid:
        return None, 0, 0
    if survey.distinct:
        values = survey.distinct[0]
        lattices = _float_lattices(values) if dtype.kind == "f" else _whole_lattices(values)
        for lattice in lattices:
            if dtype.kind in "ub" and dtype.itemsize <= 2 and 1 in (dtype.itemsize, lattice.step):
                return None, int(values[0]), int(values[-1])
            if _fits(lattice, values[:: len(values) // 32 + 1]) and _fits(lattice, values):
                return lattice, 0, int(lattice.codes(values[-1:])[0])
    return _bins(survey)


def _fits(lattice: Lattice, values: Samples) -> bool:
    for number in lattice[:2]:
        numerator, denominator = float(number).as_integer_ratio()
        if abs(numerator) > _LARGEST or denominator.bit_length() > 256:
            return False
    with np.errstate(all="ignore"):
        codes = lattice.codes(values)
    return bool(codes.min() >= 0 and codes.max() <= HIGHEST_CODE) and np.array_equal(
        bits_of(lattice.samples(codes, values.dtype)), bits_of(values)
    )


def _whole_lattices(values: Samples) -> Iterator[Lattice]:
    numbers = [int(value) for value in values.tolist()]
    yield Lattice(numbers[0], math.gcd(*(number - numbers[0] for number in numbers)) or 1)


def _float_lattices(values: Samples) -> Iterator[Lattice]:
    """Yield likely lattices. Floats are often unpacked GRIB integers, or rounded decimals."""
    if max(abs(float(values[0])), abs(float(values[-1]))) > _LARGEST:
        return
    for celsius, decimals in product((False, True), _DECIMALS):
        packed = (values.astype(np.float64) - CELSIUS * celsius) * 10**decimals
        gap = float(np.diff(packed).min()) if len(packed) > 1 else 1
        if gap <= 0 or np.ptp(packed) > 2 * HIGHEST_CODE * gap:
            continue
        for step in dict.fromkeys((2.0 ** round(math.log2(gap)), max(round(gap), 1), 1)):
            counts = (packed - packed[0]) / step
            if counts[-1] <= HIGHEST_CODE + 1 and abs(counts - np.rint(counts)).max() < 0.25:
                for origin, arithmetic in product(_origins(packed[0]), Arithmetic):
                    yield Lattice(origin, step, decimals, arithmetic, celsius)


def _origins(estimate: float) -> list[float]:
    single = np.float32(estimate)
    nearby = single + np.spacing(single) * np.array([0, -1, 1, -2, 2], np.float32)
    return [round(estimate), *nearby.tolist()]


def _bins(survey: Survey) -> tuple[Bins, int, int]:
    celsius = survey.narrow[True] and not survey.narrow[False]
    bins = Bins(0, 0, any(survey.narrow.values()), celsius)
    key_type = bins.key_type(survey.form.dtype)
    least, greatest, low, high = (
        Fraction((value - CELSIUS if celsius else value).astype(key_type).item())
        for value in (*survey.ends, *survey.percentiles(0.001, 0.999))
    )
    open_ended = 0 < _CROWDED * (high - low) < greatest - least
    if open_ended:
        room = _ROOM * (high - low)
        least, greatest = max(least, low - room), min(greatest, high + room)
    # Bins are no finer than the type itself, or some would be empty.
    finest = Fraction(1)
    if key_type.kind == "f":
        limits = np.finfo(key_type)
        finest = Fraction(float(limits.eps)) * max(-least, greatest, Fraction(float(limits.tiny)))
    largest = max(-least, greatest) / _LARGEST
    exponent = _power_above(max((greatest - least) / (HIGHEST_CODE - 2), finest, largest))
    first, last = (math.floor(end / Fraction(2) ** exponent) for end in (least, greatest))
    first -= least == 0 and survey.signed  # A negative zero's key lies below zero's.
    return bins._replace(first=first, exponent=exponent, open_ended=open_ended), 0, last - first


def _power_above(number: Fraction) -> int:
    power = number.numerator.bit_length() - number.denominator.bit_length()
    return power + (Fraction(2) ** power < number)
