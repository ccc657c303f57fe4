"""What a GRIB field measures: its name, its unit and its fills."""

import re

import numpy as np

from skydrip.imaging.meaning import Band
from skydrip.imaging.raster import Samples

from ..damage import printable
from ..source import as_fills
from .decoding import Keys
from .elements import KNOWN_VALUE, Element
from .levels import LEVEL_KEYS, level_of
from .times import Note

_BAND_KEYS = (
    *(*LEVEL_KEYS, "discipline", "parameterCategory", "parameterNumber", "uvRelativeToGrid"),
    *("bitmapPresent", "missingValueManagementUsed", "primaryMissingValueSubstitute"),
    *("typeOfOriginalFieldValues", "derivedForecast", "typeOfStatisticalProcessing"),
    *("typeOfGeneratingProcess", "timeRangeIndicator", "marsType"),
)
ZERO_CELSIUS = 273.15
USUAL_FILL, SPARE_FILL = 9999.0, 9.999e20
_LEAST_KELVINS = 100  # No weather is colder, and no difference of temperatures is greater.
# These codes make a field a spread, an error or a change of its element.
_DIFFERENCES = {
    "derivedForecast": (2, 3, 4, 5, 7),
    "typeOfStatisticalProcessing": (4, 6, 8),
    "typeOfGeneratingProcess": (6, 7),
    "timeRangeIndicator": (5,),
    "marsType": ("es", "ses", "taes"),
}
_DIFFERENCE = re.compile("anomal|depression|deficit|difference|deviation|error", re.IGNORECASE)
_UNNAMED = re.compile(r"|unknown|reserved.*|missing|var\d+.*", re.IGNORECASE)
# GDAL's units are not ECMWF's for these centres, tables and parameters of edition 1.
_MISLABELLED = {(98, 128, number) for number in (33, 43, 199, *range(208, 213), 227, 232)}
_PARAMETER = ("centre", "table2Version", "indicatorOfParameter")

MRMS_DISCIPLINE = 209
# "Missing" and "no coverage" by category and parameter, from NOAA's table for MRMS 12. The first
# row that fits counts. Where the table gives 0, that is also a measurement, and is kept as one.
ALL = range(256)
MRMS_CODES: tuple[tuple[tuple[int, ...], range | tuple[int, ...], tuple[int, ...]], ...] = (
    ((2,), (5, 6), ()),
    ((2,), (7, 8), (-99_900, -99_903)),
    ((3,), range(20), ()),
    ((3,), range(48, 59), (-99, -999)),
    ((7,), (0, 1), (-99, -999)),
    ((8,), (8,), (-99, -999)),
    ((10,), (1, 3), (-1, -3)),
    ((9, 10, 11), ALL, (-99, -999)),
    ((12,), ALL, (-999, -9999)),
    ((2, 3, 6, 7, 8, 14), ALL, (-1, -3)),
)


def band_keys(element: Element, edition: int) -> tuple[str, ...]:
    """Return the keys that `calibrate` needs.

    ecCodes takes half a second to load edition 2's parameters, so GDAL's word comes first.
    """
    in_doubt = element.units == "C" and element.converted == KNOWN_VALUE
    is_needed = edition == 1 or in_doubt or _UNNAMED.fullmatch(element.name)
    return (*_BAND_KEYS, *_PARAMETER, "shortName", "units") if is_needed else _BAND_KEYS


def calibrate(values: Samples, element: Element, keys: Keys, note: Note) -> Band:
    """Turn `values` into the band's unit, and their NaNs into its fill, in place."""
    name, units = element.name, element.units
    is_scaled = keys.get("decimalScaleFactor") and keys.get("referenceValue")
    if is_scaled and (values == keys["referenceValue"]).all():
        note(
            "the GRIB field is constant and has a decimal scale, which writers use in two ways; "
            f"it may be {keys['referenceValue'] / np.float64(10) ** keys['decimalScaleFactor']:g} "
            f"in the file's unit, and not {keys['referenceValue']:g}"
        )
    own_units = printable(keys.get("units", "")).strip("~")
    if _UNNAMED.fullmatch(name) and keys.get("shortName", "unknown") not in ("unknown", "~"):
        name, units = printable(keys["shortName"]), own_units
    elif tuple(map(keys.get, _PARAMETER)) in _MISLABELLED:
        units = own_units
    elif _UNNAMED.fullmatch(name):
        note("the GRIB message's element is in no table, so its unit is not known")
    elif element.converted == 10**KNOWN_VALUE:  # It is stored as a logarithm.
        np.power(10, values, out=values)
    elif units == "C":
        units = _convert_temperature(values, element, keys)
    is_turned = keys.get("uvRelativeToGrid") and not keys["gridType"].startswith(("reg", "merc"))
    if is_turned and re.search(r"\b[uv][- ]comp", element.comment.lower()):
        note("this component lies along the grid's rows or columns, not to the east or north")
    fills = [*_fill_gaps(values, keys), *_mrms_fills(keys, values)]
    level = level_of(keys)
    return Band(f"{name} {level}".strip(), units, fills=as_fills(fills, values.dtype))


def _convert_temperature(values: Samples, element: Element, keys: Keys) -> str:
    """Convert temperatures in place, and return their unit.

    GDAL labels all kelvins Celsius, but converts only some, and among them differences.
    """
    if _DIFFERENCE.search(element.comment):
        return "C"
    is_large = np.fmax.reduce(values, axis=None) > _LEAST_KELVINS
    if not is_large and any(keys.get(key) in codes for key, codes in _DIFFERENCES.items()):
        return "C"
    if element.converted != KNOWN_VALUE:
        values -= ZERO_CELSIUS
        return "C"
    return "K" if is_large and keys.get("units", "unknown") in ("K", "unknown") else "C"


def _fill_gaps(values: Samples, keys: Keys) -> list[float]:
    gaps, is_coded = np.isnan(values), keys.get("missingValueManagementUsed")
    if not (gaps.any() or keys.get("bitmapPresent") or is_coded):
        return []
    fill = USUAL_FILL
    if is_coded and (bits := keys.get("primaryMissingValueSubstitute")) is not None:
        stored = np.uint32(bits)
        fill = float(stored.view(np.int32 if keys.get("typeOfOriginalFieldValues") else np.float32))
    if keys["edition"] == 1:
        is_taken = np.fmin.reduce(values, axis=None) <= fill <= np.fmax.reduce(values, axis=None)
    else:
        is_taken = (values == fill).any()
    if is_taken or not np.isfinite(fill):
        fill = SPARE_FILL
    values[gaps] = fill
    return [fill]


def _mrms_fills(keys: Keys, values: Samples) -> list[float]:
    if keys.get("discipline") != MRMS_DISCIPLINE:
        return []
    for categories, parameters, codes in MRMS_CODES:
        if (
            keys.get("parameterCategory") in categories
            and keys.get("parameterNumber") in parameters
        ):
            return [_as_unpacked(code, values) for code in codes]
    return []


def _as_unpacked(code: int, values: Samples) -> float:
    """Return a fill as it occurs in `values`.

    Unpacking is done in float32, and may leave a code a little off.
    """
    slack = 1e-3 + abs(code) * 1e-6
    near = (values > code - slack) & (values < code + slack)
    return float(values.flat[near.argmax()]) if near.any() else code
