"""ecCodes, which sees a message only in a child process: it prints, and aborts on some damage."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any

import numpy as np

from skydrip.imaging.errors import InputError
from skydrip.imaging.isolation import parent
from skydrip.imaging.raster import RasterSpec, Samples

from ..damage import damaged, faulty
from ..probe import probe_in_subprocess
from ..source import sample_bytes

# Keys have ecCodes' names. What a message lacks, or marks as missing, is left out.
Keys = dict[str, Any]

# Each of these packs (reference + integer * 2**binary scale) / 10**decimal scale.
SCALED_PACKINGS = (
    *("grid_simple", "grid_complex", "grid_complex_spatial_differencing"),
    *("grid_jpeg", "grid_png", "grid_ccsds"),
)
_KIND = "GRIB file"
_TEXTS = ("gridType", "packingType", "typeOfLevel", "marsType", "shortName", "units")
_MISSING = -3.25e38  # No field holds it, and float32 has room for it.
_BLOCK = 1 << 18


def decode(message: bytes, spec: RasterSpec, names: Sequence[str]) -> tuple[Keys, Samples]:
    """Return the keys with these names, and the values in the message's order. NaN is missing."""
    _load()
    step = partial(_decode, message, spec.width * spec.height, names)
    keys, values = probe_in_subprocess(_KIND, step, 5 * sample_bytes(spec))
    return keys, np.frombuffer(values, np.float64)


def describe(messages: Sequence[bytes], names: Sequence[str]) -> list[Keys]:
    _load()
    described: list[Keys] = probe_in_subprocess(_KIND, partial(_describe, messages, names))
    return described


@cache
def _load() -> None:
    """Load ecCodes and its slow definitions once, so that forked children inherit them."""
    if parent.FORKS:
        eccodes = _library()
        for edition in ("GRIB1", "GRIB2"):
            _keys(sample := eccodes.codes_grib_new_from_samples(edition), _TEXTS[:3])
            eccodes.codes_release(sample)


def _library() -> Any:  # noqa: ANN401 - ecCodes has no types.
    try:
        import eccodes
    except (RuntimeError, OSError) as error:  # Its native half is missing.
        raise faulty(_KIND, error) from error
    return eccodes


@contextmanager
def _opened(message: bytes) -> Iterator[int]:
    eccodes = _library()
    try:
        handle = eccodes.codes_new_from_message(message)
    except eccodes.CodesInternalError as error:
        raise damaged(_KIND, "ecCodes cannot make out its sections") from error
    try:
        yield handle
    finally:
        eccodes.codes_release(handle)


def _keys(handle: int, names: Sequence[str]) -> Keys:
    eccodes, keys = _library(), {}
    for name in names:
        with suppress(eccodes.CodesInternalError, UnicodeError):
            if name in _TEXTS:
                keys[name] = eccodes.codes_get_string(handle, name)
                continue
            number = float(eccodes.codes_get_double_array(handle, name)[0])
            if number not in (eccodes.CODES_MISSING_DOUBLE, eccodes.CODES_MISSING_LONG):
                keys[name] = int(number) if number.is_integer() else number
    return keys


def _describe(messages: Sequence[bytes], names: Sequence[str]) -> list[Keys]:
    described = []
    for message in messages:
        with _opened(message) as handle:
            described.append(_keys(handle, names))
    return described


def _decode(message: bytes, points: int, names: Sequence[str]) -> tuple[Keys, memoryview]:
    eccodes = _library()
    with _opened(message) as handle:
        scaling = ("referenceValue", "binaryScaleFactor", "decimalScaleFactor", "bitsPerValue")
        keys = _keys(handle, ("gridType", "packingType", "edition", *scaling, *names))
        packing = keys.get("packingType", "unknown")
        try:
            eccodes.codes_set(handle, "missingValue", _MISSING)
            if eccodes.codes_get_size(handle, "values") != points:
                raise damaged(_KIND, "its values do not fill its grid")
            values = eccodes.codes_get_values(handle)
        except eccodes.CodesInternalError as error:
            lacking = (eccodes.FunctionalityNotEnabledError, eccodes.FunctionNotImplementedError)
            if isinstance(error, lacking):
                raise InputError(
                    f"the GRIB message's packing ({packing}) is one that this build of ecCodes "
                    "lacks; repack it with grib_set -r -s packingType=grid_simple"
                ) from error
            raise damaged(
                _KIND, f"ecCodes cannot unpack its values, packed as {packing}"
            ) from error
    for start in range(0, points, _BLOCK):
        block = values[start : start + _BLOCK]
        block[block == _MISSING] = np.nan
        if packing in SCALED_PACKINGS:
            block[:] = _as_gdal_rounds(block, keys)
    return keys, values.data


def _as_gdal_rounds(values: Samples, keys: Keys) -> Samples:
    """Round the last bits as GDAL does, so that a series recognises a scan that it holds."""
    reference, binary = keys["referenceValue"], np.float64(2) ** keys["binaryScaleFactor"]
    decimal = np.float64(10) ** keys["decimalScaleFactor"]
    packed = np.rint(exact := (values * decimal - reference) / binary)
    is_whole = np.abs(exact - packed) < 0.01  # A constant field's values need not be whole.
    if keys["edition"] == 1:
        rounded: Samples = (reference + packed * binary) / decimal
    else:
        packed = packed.astype(np.float32)
        reference, binary, scale = np.array([reference, binary, 1 / decimal], np.float32)
        if keys["packingType"] == "grid_png":
            rounded = reference * scale + packed * (binary * scale)
        else:
            rounded = (packed * binary + reference) * scale
    return np.where(is_whole & np.isfinite(rounded), rounded, values)
