"""Alexander's fractal-wavelet coder, and its hybrid with the embedded coder of bit planes."""

import numpy as np

from skydrip.codec.syntax.varint import Reader, with_length

from .. import budget, filters
from ..colour import Components
from ..context_bitplane import planes
from ..context_bitplane.planes import Tree
from ..interface import Method, Payload, PictureSpec
from ..options import SWITCH, Option, Options, Use
from . import coder

_FINEST = 0.25
_HEIGHTS_TRIED = 4  # This many heights of subtree are tried, if no level is given.
_HYBRID_LEVEL = 3
_HYBRID_STEP = 1 / 8  # It is a share of the samples' range.
_HYBRID_SHARE = 0.5  # The first stage takes at most this share of a budget.
_WELL_USED = 0.9  # It is a share of a budget.


def _analyse(values: Components) -> Tree:
    """Analyse to the end, so that `tree[n + 1]` is the thesis's level n, of 2 ** n on a side."""
    low, details = filters.analyse(values, max(2, (max(values.shape[1:]) - 1).bit_length()))
    return [[low], *details]


def _synthesise(tree: Tree) -> Components:
    return filters.synthesise(tree[0][0], [(a, b, c) for a, b, c in tree[1:]])


def _combined(tree: Tree, other: Tree, sign: int) -> Tree:
    return [
        [subband + sign * twin for subband, twin in zip(*levels, strict=True)]
        for levels in zip(tree, other, strict=True)
    ]


def _encode(
    values: Components, spec: PictureSpec, options: Options, max_bytes: int | None
) -> bytes:
    assert max_bytes is not None
    tree, hybrid, level = _analyse(values), options["hybrid"] == "on", options["level"]
    together = options["subbands"] == "together" if options["subbands"] else hybrid
    coarsest = 4 * spec.peak * 2 ** len(tree)

    def at_height(height: int, room: int, finest: float) -> bytes:
        encoder = coder.Encoder(tree, min(max(height, 1), coder.tallest(tree)), together)
        return budget.fit(encoder.encode, room, finest, coarsest)

    if hybrid:
        room, finest = int(_HYBRID_SHARE * max_bytes), _HYBRID_STEP * spec.peak
        first = at_height(len(tree) - 2 - (_HYBRID_LEVEL if level is None else level), room, finest)
        rest, head = _combined(tree, coder.decode(first, tree), -1), with_length(first)
        return head + planes.encode(rest, max(0, max_bytes - len(head)))
    if level is not None:
        return at_height(len(tree) - 2 - level, max_bytes, _FINEST)

    def badness(data: bytes) -> tuple[int, bool, float]:
        error = np.square(_synthesise(coder.decode(data, tree)) - values).sum()
        return max(len(data), max_bytes), len(data) < _WELL_USED * max_bytes, error

    heights = range(1, min(coder.tallest(tree), _HEIGHTS_TRIED) + 1)
    return min((at_height(height, max_bytes, _FINEST) for height in heights), key=badness)


def _decode(payload: Payload, spec: PictureSpec, options: Options) -> Components:
    like = _analyse(np.zeros(spec.shape))
    if options["hybrid"] == "off":
        return _synthesise(coder.decode(payload.data, like))
    reader = Reader(payload.data, "the picture")
    first = coder.decode(reader.take(reader.number()), like)
    return _synthesise(_combined(first, planes.decode(reader.rest(), like), 1))


METHOD = Method(
    _encode,
    _decode,
    (
        Option("level", range(23), None, Use.ENCODE),
        Option("subbands", ("separate", "together"), None, Use.ENCODE),
        Option("hybrid", SWITCH, "off"),
    ),
    max_samples=1 << 22,
)
