"""Lists of whole numbers in exponential Golomb codes. See docs/specification/coastlines.md."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.int64]

_ORDERS = np.arange(16)[:, None]


def _zigzag(numbers: Numbers) -> Numbers:
    return np.ravel((numbers << 1) ^ (numbers >> 63))


def _code(number: int, order: int = 0) -> str:
    digits = f"{number + (1 << order):b}"
    return "0" * (len(digits) - 1 - order) + digits


def _best_order(zigzag: Numbers) -> tuple[int, int]:
    """Return the order that takes the fewest bits, and that number of bits."""
    bits = (2 * np.frexp(zigzag + (1 << _ORDERS))[1] - 1 - _ORDERS).sum(axis=1)
    return int(bits.argmin()), int(bits.min())


def packed_size(lists: Sequence[Numbers]) -> int:
    bits = len(_code(len(lists)))
    for numbers in lists:
        order, body = _best_order(_zigzag(numbers))
        bits += len(_code(order) + _code(numbers.size)) + body
    return -(-bits // 8)


def pack(lists: Sequence[Numbers]) -> bytes:
    codes = [_code(len(lists))]
    for zigzag in map(_zigzag, lists):
        order, _ = _best_order(zigzag)
        codes += [_code(order), _code(len(zigzag))]
        codes += [_code(number, order) for number in zigzag.tolist()]
    bits = "".join(codes)
    size = -(-len(bits) // 8)
    return int(bits.ljust(8 * size, "0"), 2).to_bytes(size, "big")
