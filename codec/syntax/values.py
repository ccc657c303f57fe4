"""Maps between samples of any type and the 16-bit code values that the codec works on.

The arithmetic is IEEE addition, multiplication and division, which every machine does alike.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.raster import Samples

from .varint import Reader, signed_varint, varints

HIGHEST_CODE = 65535
MOST_DECIMALS = 15
CELSIUS = -273.15  # GDAL adds this to the float32 kelvins of a GRIB file.
_LATTICE, _BINS = 0, 1

Keys = NDArray[np.uint64]
Doubles = NDArray[np.float64]


class Arithmetic(IntEnum):
    """How a packed number's decimal point was moved."""

    DIVIDE = 0
    MULTIPLY = 1
    MULTIPLY_SINGLE = 2  # All of it is in float32, as in GRIB decoders.


class Lattice(NamedTuple):
    """Each code value stands for one sample value: `(code * step + origin) / 10 ** decimals`."""

    origin: float
    step: float = 1.0
    decimals: int = 0
    arithmetic: Arithmetic = Arithmetic.DIVIDE
    celsius: bool = False

    @property
    def spacing(self) -> float:
        return float(self.step / 10**self.decimals)

    def samples(self, codes: Samples, dtype: np.dtype[Any]) -> Samples:
        kind = np.float32 if self.arithmetic == Arithmetic.MULTIPLY_SINGLE else np.float64
        with np.errstate(all="ignore"):
            values: Samples = codes.astype(kind)
            values *= kind(self.step)
            values += kind(self.origin)
            if self.arithmetic == Arithmetic.DIVIDE:
                values /= 10**self.decimals
            else:
                values *= kind(1 / 10**self.decimals)
            return _finished(values, self.celsius, dtype)

    def codes(self, samples: Samples) -> Doubles:
        values = samples.astype(np.float64) - CELSIUS * self.celsius
        steps: Doubles = (values * 10**self.decimals - self.origin) / self.step
        return np.rint(steps)

    def to_bytes(self) -> bytes:
        form = _LATTICE | self.celsius << 1 | self.arithmetic << 2 | self.decimals << 4
        return varints(form) + _real(self.origin) + _real(self.step)


class Bins(NamedTuple):
    """Each code value stands for a range, from `(first + code) * 2 ** exponent` up to the next.

    A sample's key says where in the range it lies. The key is made from the sample's bits, so that
    keys sort as samples do.
    """

    first: int
    exponent: int
    narrow: bool = False  # If set, keys are of float32, though samples are float64.
    celsius: bool = False
    open_ended: bool = False  # If set, the lowest and highest bins also take all outliers.

    @property
    def spacing(self) -> float:
        return 2.0**self.exponent

    def key_type(self, dtype: np.dtype[Any]) -> np.dtype[Any]:
        return np.dtype(np.float32) if self.narrow else dtype

    def samples(self, codes: Samples, dtype: np.dtype[Any]) -> Samples:
        """Return the least value of each code's bin."""
        return self.exactly(self._starts(codes, dtype), dtype)

    def exactly(self, keys: Keys, dtype: np.dtype[Any]) -> Samples:
        return _finished(from_keys(keys, self.key_type(dtype)), self.celsius, dtype)

    def keys(self, samples: Samples) -> Keys:
        with np.errstate(all="ignore"):
            values = samples - CELSIUS if self.celsius else samples
            return to_keys(values.astype(self.key_type(samples.dtype), copy=False))

    def edges(self, high: int, dtype: np.dtype[Any]) -> Keys:
        """Return the first key of each bin, and the key after the last bin. Keys wrap around."""
        edges = self._starts(np.arange(high + 2), dtype)
        if self.open_ended:
            edges[[0, -1]] = 0
        return edges

    def _starts(self, codes: Samples, dtype: np.dtype[Any]) -> Keys:
        counts, kind = codes.astype(np.int64) + self.first, self.key_type(dtype)
        if kind.kind != "f":
            return to_keys((counts << self.exponent).astype(kind))
        with np.errstate(over="ignore"):
            return to_keys((counts * self.spacing).astype(kind))

    def to_bytes(self) -> bytes:
        form = _BINS | self.celsius << 1 | self.narrow << 2 | self.open_ended << 3
        return varints(form) + signed_varint(self.first) + signed_varint(self.exponent)


Values = Lattice | Bins


def read_values(reader: Reader, dtype: np.dtype[Any]) -> Values:
    form = reader.number(MOST_DECIMALS << 4 | 15)
    celsius = bool(form & 2)
    if form & 1 == _LATTICE:
        origin, step = _read_real(reader), _read_real(reader)
        if form >> 2 & 3 <= max(Arithmetic) and step > 0:
            return Lattice(origin, step, form >> 4, Arithmetic(form >> 2 & 3), celsius)
    else:
        bins = Bins(reader.signed(), reader.signed(), bool(form & 4), celsius, bool(form & 8))
        exponents = range(-1074, 1024) if dtype.kind == "f" else range(64)
        if form < 16 and bins.exponent in exponents and (dtype == np.float64 or not form & 6):
            return bins
    raise reader.damaged("its map of values is of an unknown kind")


def _finished(values: Samples, celsius: bool, dtype: np.dtype[Any]) -> Samples:
    with np.errstate(all="ignore"):
        return (values.astype(np.float64) + CELSIUS if celsius else values).astype(dtype)


def bits_of(samples: Samples) -> Samples:
    return samples.view(f"u{samples.itemsize}")


def to_keys(samples: Samples) -> Keys:
    bits, sign = bits_of(samples), 1 << 8 * samples.itemsize - 1
    if samples.dtype.kind == "f":
        bits = np.where(bits >= sign, ~bits, bits | sign)
    elif samples.dtype.kind == "i":
        bits = bits ^ sign
    return bits.astype(np.uint64)


def from_keys(keys: Keys, dtype: np.dtype[Any]) -> Samples:
    bits, sign = keys.astype(f"u{dtype.itemsize}"), 1 << 8 * dtype.itemsize - 1
    if dtype.kind == "f":
        bits = np.where(bits >= sign, bits ^ sign, ~bits)
    elif dtype.kind == "i":
        bits ^= sign
    return bits.view(dtype)


def _real(number: float) -> bytes:
    """Write a number as an integer over a power of two."""
    numerator, denominator = float(number).as_integer_ratio()
    return signed_varint(numerator) + varints(denominator.bit_length() - 1)


def _read_real(reader: Reader) -> float:
    return float(reader.signed() / 2 ** reader.number(255))
