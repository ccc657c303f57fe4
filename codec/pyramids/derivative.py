"""The regularised derivative and band-pass filters, in integers (section 3.5).

The dissertation differentiates each surviving basis function and adds them up. Both steps are
linear, so adding them up first gives the same, for less work.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..kernels.constants import Longs
from .pyramid import Basis, decompose, rebuild, trim

SOFT = Basis("mean", 3, sloped=True)  # Trimming its nodes leaves neither false edges nor ringing.


def filtered(
    picture: Longs, threshold: float, basis: Basis = SOFT, kept: Sequence[bool] | None = None
) -> Longs:
    """Return what is left after trimming. `kept` says which levels count, from the root down."""
    root, *details = decompose(picture, basis)
    levels = [root]
    for number, level in enumerate(details, 1):
        levels.append(trim(level, threshold, len(details) - number))
    if kept is not None:
        levels = [level * keep for level, keep in zip(levels, kept, strict=True)]
    return rebuild(levels, basis)


def partial(picture: Longs, axis: int, holes: NDArray[np.bool_] | None = None) -> Longs:
    """Return the next sample less the one before (equation 19).

    At a border, or with a hole on one side, it is twice the one-sided difference.
    """
    lines = np.moveaxis(picture, axis, 0)
    padded = np.pad(lines, [(1, 1), (0, 0)], "reflect", reflect_type="odd")
    changes = padded[2:] - padded[:-2]
    if holes is not None and holes.any():
        lacks = np.pad(np.moveaxis(holes, axis, 0), [(1, 1), (0, 0)], constant_values=True)
        before, after = lacks[:-2] & ~lacks[2:], lacks[2:] & ~lacks[:-2]
        changes[before] = 2 * (padded[2:][before] - lines[before])
        changes[after] = 2 * (lines[after] - padded[:-2][after])
    return np.moveaxis(changes, 0, axis)


def gradient(picture: Longs) -> Longs:
    """Return the gradient's magnitude (equation 18)."""
    sizes: Longs = np.abs(partial(picture, 0)) + np.abs(partial(picture, 1))
    return sizes
