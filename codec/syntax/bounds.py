"""The largest error that each tolerance of the exact layer leaves, in the samples' own units."""

import math
from functools import lru_cache

import numpy as np

from ..kernels.sample_features import interval_width
from .header import Header
from .values import Bins

COARSEST_TOLERANCE = 16


def _beyond_codes(header: Header) -> float:
    """Return how many code values a sample may lie from the value that its code stands for."""
    if isinstance(header.values, Bins):
        return math.inf if header.values.open_ended else 1
    return 0.5 if header.dtype.kind == "f" else 0


def _spacing(header: Header) -> float:
    return header.values.spacing if header.values else 1


@lru_cache(maxsize=256)
def error_at(header: Header, tolerance: int) -> float:
    if tolerance == 0 or header.is_palette:
        return 0
    width = interval_width(tolerance)
    if header.gaps:
        codes = header.value_table.codes
        lasts = np.minimum(np.arange(0, len(codes), width) + width, len(codes)) - 1
        width = int((codes[lasts] - codes[::width]).max()) + 1
    return (width // 2 + _beyond_codes(header)) * _spacing(header)


def tolerance_for(header: Header, max_error: float) -> int:
    """Return the coarsest tolerance that keeps the error within `max_error`."""
    if max_error == 0 or header.is_palette:
        return 0
    return max(t for t in range(COARSEST_TOLERANCE + 1) if error_at(header, t) <= max_error)


def codes_within(header: Header, max_error: float) -> int:
    """Return by how many code values a sample may be off."""
    return int(max(0, min(max_error / _spacing(header), header.high) - _beyond_codes(header)))
