"""The palette as a binary tree, which splits the indices by their colours."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..kernels.constants import Bytes, Ints

CHANNELS = 3
_INDEX_AXIS = CHANNELS  # This axis separates equal colours.
AXIS, THRESHOLD, MIDDLE, SPAN_BITS = range(4)  # These are a node's fields.


class Palette(NamedTuple):
    """A node is a range of ranks. Nodes are numbered in preorder."""

    colours: Ints  # [axis, index]
    ranked: Ints  # These are the indices, as the tree's leaves from left to right.
    ranks: Ints
    nodes: Ints  # [node, field]

    @staticmethod
    def of(colours: Bytes) -> "Palette":
        rgb = np.broadcast_to(np.asarray(colours, np.uint8)[:, :3], (len(colours), 3))
        return _palette_of(rgb.tobytes())


@lru_cache(maxsize=32)
def _palette_of(rgb: bytes) -> Palette:
    count = len(rgb) // 3
    colours = [list(rgb[0::3]), list(rgb[1::3]), list(rgb[2::3]), list(range(count))]
    ranked: list[int] = []
    nodes: list[tuple[int, int, int, int]] = []

    def split(members: list[int]) -> None:
        if len(members) == 1:
            ranked.extend(members)
            return
        values = [[axis_values[member] for member in members] for axis_values in colours]
        spans = [max(along) - min(along) for along in values[:CHANNELS]]
        axis = spans.index(max(spans)) if max(spans) else _INDEX_AXIS
        threshold = (min(values[axis]) + max(values[axis])) // 2
        lower = [member for member in members if colours[axis][member] <= threshold]
        nodes.append((axis, threshold, len(ranked) + len(lower), max(spans).bit_length()))
        split(lower)
        split([member for member in members if colours[axis][member] > threshold])

    split(list(range(count)))
    # The tables have room for any byte, so that no index reads outside them.
    table, ranks = np.zeros((len(colours), 256), np.int32), np.zeros(256, np.int32)
    table[:, :count], ranks[ranked] = colours, range(count)
    return Palette(
        table, np.array(ranked, np.int32), ranks, np.array(nodes, np.int32).reshape(-1, 4)
    )
