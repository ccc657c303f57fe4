"""A mask of weights from 1 to 255, and the weight of each node under it (section 3.4).

The decoder needs the weights, so the file carries one coarse level of the mask's pyramid.
"""

from pathlib import Path

import numpy as np

from skydrip.codec.pyramids.pyramid import Shape, expand, gaussian, shapes
from skydrip.imaging.errors import InputError

from ...kernels.constants import Longs
from ...kernels.rangecoder import RangeCoder
from .. import entropy

_LEVEL = 5  # This level has at most 32 x 32 weights.


def read_mask(path: str, shape: Shape) -> Longs:
    from skydrip.imaging.formats import read_raster

    mask = read_raster(Path(path)).samples
    if mask.shape[:2] != shape:
        raise InputError(
            f"{path}: the mask is {mask.shape[1]} x {mask.shape[0]}; "
            f"make it {shape[1]} x {shape[0]}, as the picture is"
        )
    if mask.ndim != 2 or mask.dtype != np.uint8:
        raise InputError(f"{path}: a mask holds weights from 1 to 255; save it as 8-bit grey")
    return gaussian(mask.clip(1).astype(np.int64))[: _LEVEL + 1][-1]


def code_mask(coder: RangeCoder, shape: Shape, mask: Longs | None = None) -> Longs:
    """Write `mask`, or read one. Only its corners cost much."""
    if mask is None:
        mask = np.zeros(shapes(shape)[: _LEVEL + 1][-1], np.int64)
    corners = np.ascontiguousarray(np.diff(np.diff(mask, axis=0, prepend=0), axis=1, prepend=0))
    entropy.code_subband(coder, entropy.contexts(entropy.SUBBAND), 0 * corners, corners)
    known: Longs = corners.cumsum(0).cumsum(1).clip(1, 255)
    return known


def node_weights(mask: Longs, shape: Shape) -> list[Longs]:
    """Return the weights for every level of the pyramid of a picture of `shape`."""
    weights = gaussian(mask)
    for finer in shapes(shape)[len(weights) :]:
        weights.append(expand(weights[-1], finer))
    return weights
