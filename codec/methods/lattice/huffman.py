"""Canonical Huffman codes of at most 15 bits. Their bits go through the coder at even odds."""

from typing import NamedTuple

import numpy as np

from ...kernels.casts import int64
from ...kernels.constants import Longs
from ...kernels.jit import kernel
from ...kernels.rangecoder import RangeCoder
from ..entropy import code_bits

LONGEST = 15
MOST_SYMBOLS = 1 << LONGEST - 1


class Code(NamedTuple):
    lengths: Longs  # They are indexed by symbol.
    bits: Longs  # They are indexed by symbol.
    ordered: Longs  # These are the symbols, shortest first.
    ends: Longs  # For each length, this is one past its last code.
    skips: Longs  # For each length, this is a code less its position in `ordered`.


def build(counts: Longs) -> Code:
    """Build a code for 2 to MOST_SYMBOLS positive counts, flattened until no code is too long."""
    order = np.argsort(counts, kind="stable")
    weights, lengths = counts[order], np.zeros_like(counts)
    while True:
        depths = np.zeros(2 * len(counts) - 1, np.int64)
        _grow_tree(np.concatenate([weights, np.zeros_like(weights)]), depths)
        if depths.max() <= LONGEST:
            break
        weights = weights // 2 + 1
    lengths[order] = depths[: len(counts)]
    ordered, sizes = np.argsort(lengths, kind="stable"), np.bincount(lengths, minlength=LONGEST + 1)
    spare = LONGEST - np.arange(LONGEST + 1)
    ends = (sizes << spare).cumsum() >> spare
    skips, bits = ends - sizes.cumsum(), np.zeros_like(counts)
    bits[ordered] = np.arange(len(counts)) + skips[lengths[ordered]]
    return Code(lengths, bits, ordered, ends, skips)


@kernel
def _grow_tree(weights: Longs, depths: Longs) -> None:
    """Find the nodes' depths. Leaves and sums both ascend, so the lightest heads one of the two."""
    leaves = len(weights) // 2
    leaf, branch = 0, leaves
    for node in range(leaves, len(depths)):
        for _ in range(2):
            if leaf < leaves and (branch == node or weights[leaf] <= weights[branch]):
                child, leaf = leaf, leaf + 1
            else:
                child, branch = branch, branch + 1
            weights[node] += weights[child]
            depths[child] = node  # It holds the parent, until the loop below.
    for node in range(len(depths) - 2, -1, -1):
        depths[node] = depths[depths[node]] + 1


@kernel
def code_symbols(coder: RangeCoder, code: Code, symbols: Longs) -> None:
    for index in range(symbols.size):
        bits, own_length = code.bits[symbols[index]], code.lengths[symbols[index]]
        seen = length = 0
        while seen >= code.ends[length]:
            length += 1
            seen = 2 * seen + code_bits(coder, int64(1), bits >> max(own_length - length, 0))
        symbols[index] = code.ordered[seen - code.skips[length]]


@kernel
def code_fields(coder: RangeCoder, widths: Longs, values: Longs) -> None:
    """Code the low bits of each value as they are."""
    for index in range(values.size):
        values[index] = code_bits(coder, widths[index], values[index])
