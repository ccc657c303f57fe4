"""Codes the last bits of samples wider than a code value. They are noise unless they repeat."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .casts import int64, uint64
from .constants import Longs
from .jit import inline, step
from .rangecoder import EVEN, RangeCoder, code_bit
from .sample_features import ContextImage

GUESSES = 3  # They are the key to the west, the key to the north, and the bin's first key.


class Keys(NamedTuple):
    keys: NDArray[np.uint64]  # They are laid out as the context image is.
    edges: NDArray[np.uint64]  # Each bin starts at this key. It is empty if there are no bins.
    largest: NDArray[np.uint64]  # These are a key and a sample's own bits, with every bit set.
    counter: Longs  # [guess, miss or hit] counts the outcomes in this row.


@step
def code_number(coder: RangeCoder, number: int, largest: int) -> int:
    """Code each bit from the top, unless a 1 would pass `largest`. The numbers are unsigned."""
    known = uint64(0)
    for place in range(63, -1, -1):
        bit = uint64(1) << uint64(place)
        if known | bit <= largest and code_bit(coder, EVEN // 2, int64(number & bit != 0)):
            known |= bit
    return known


@inline
def _code_guess(coder: RangeCoder, counter: Longs, hit: bool) -> int:
    chance = (4 * counter[1] + 1) * EVEN // (4 * (counter[0] + counter[1]) + 2)
    bit = code_bit(coder, chance, int64(hit))
    counter[bit] += 1
    return bit


@step
def code_key(image: ContextImage, keys: Keys, coder: RangeCoder, at: int) -> None:
    """Code the key of a sample whose code value is known."""
    code, truth, mask = image.samples[at], keys.keys[at], keys.largest[0]
    first = keys.edges[code]
    refused, asked = first, False
    for guess in range(GUESSES):
        key = first
        if guess < GUESSES - 1:
            there = at - (image.stride if guess else 1)
            key = keys.keys[there]
            if image.tolerances[there] != 0 or image.samples[there] != code or key == first:
                continue
            if asked and key == refused:
                continue
        if _code_guess(coder, keys.counter[guess], key == truth):
            keys.keys[at] = key
            return
        refused, asked = key, True
    largest = (keys.edges[code + 1] - first - uint64(1)) & mask
    keys.keys[at] = (first + code_number(coder, (truth - first) & mask, largest)) & mask
