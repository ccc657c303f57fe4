"""Alexander's embedded coder: bit planes of the 9/7 wavelet, with 256 contexts of significance."""

import numpy as np

from .. import filters
from ..colour import Components
from ..interface import Method, Payload, PictureSpec
from ..options import Option, Options
from . import planes
from .planes import Tree

_SMALLEST = 8  # The low subband is no longer than this.
_EXACT = 0.49  # An error below this rounds away.
_COLOUR_SPREAD = 3  # The inverse colour transform multiplies an error by at most this.


def _axes(values: Components) -> range:
    return range(values.ndim - 1, 0, -1)


def _analyse(values: Components) -> Tree:
    """Return the wavelet tree. A level has three subbands, or seven with a loop's axis of time."""
    tree: list[list[Components]] = []
    for _ in range(((max(values.shape[1:]) - 1) // _SMALLEST).bit_length()):
        subbands = [values]
        for axis in _axes(values):
            lows, highs = zip(*(filters.split(subband, axis) for subband in subbands), strict=True)
            subbands = [*lows, *highs]
        values = subbands[0]
        tree.insert(0, subbands[1:])
    return [[values], *tree]


def _synthesise(tree: Tree) -> Components:
    values = tree[0][0]
    for level in tree[1:]:
        subbands = [values, *level]
        for axis in reversed(_axes(values)):
            half = len(subbands) // 2
            subbands = [filters.merge(subbands[n], subbands[half + n], axis) for n in range(half)]
        values = subbands[0]
    return values


def _encode(values: Components, spec: PictureSpec, options: Options, budget: int | None) -> bytes:
    tolerance = _EXACT / (_COLOUR_SPREAD if spec.coloured else 1)
    return planes.encode(
        _analyse(values),
        budget,
        neighbours=options["contexts"] == "neighbours",
        enough=lambda tree: bool(np.abs(_synthesise(tree) - values).max() < tolerance),
    )


def _decode(payload: Payload, spec: PictureSpec, options: Options) -> Components:
    like, neighbours = _analyse(np.zeros(spec.shape)), options["contexts"] == "neighbours"
    return _synthesise(planes.decode(payload.data, like, neighbours=neighbours))


METHOD = Method(
    _encode,
    _decode,
    (Option("contexts", ("neighbours", "thesis"), "neighbours"),),
    lossless=True,
    progressive=True,
    loops=True,
)
