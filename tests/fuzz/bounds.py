"""numba's bounds checks, which the kernels otherwise run without.

`python -m tests.fuzz.bounds ARGUMENTS` proves that they are on, then runs pytest in that process.
"""

import os
import sys

import numpy as np
import pytest

from skydrip.codec.kernels.rangecoder import RangeCoder
from skydrip.codec.syntax.small_integers import code_grid, counters


def checked_environment(cache):
    """numba does not tell checked kernels from unchecked ones, so they need their own `cache`."""
    return os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(cache)}


def prove_bounds_checks():
    """Give a real kernel too short an array. The rest of its memory is ours, should it stray."""
    grid = np.zeros((4, 4, 1), np.int32)
    try:
        code_grid(RangeCoder.for_decoding(b"\x55" * 20), counters()[:0], grid)
    except IndexError:
        return
    sys.exit("numba's bounds checks are off; set NUMBA_BOUNDSCHECK=1 and a new NUMBA_CACHE_DIR")


if __name__ == "__main__":
    prove_bounds_checks()
    sys.exit(pytest.main(sys.argv[1:]))
