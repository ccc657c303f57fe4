"""Makes and shows the levels of indices. No coded bit's meaning depends on these choices."""

import numpy as np
from numpy.typing import NDArray

from ..kernels.constants import Bytes, Longs


def order_palette(colours: NDArray[np.floating], counts: NDArray[np.integer]) -> Longs:
    """Order the colours: the background first, and then ever less like it."""
    values = np.nan_to_num(np.asarray(colours, np.float64).reshape(len(counts), -1))
    values = values / max(np.abs(values).max(), np.finfo(np.float64).tiny)
    background = int(np.argmax(counts))
    if values.shape[1] == 1 and 2 * counts[background] < counts.sum():
        # A field has no background. Starting at an end makes a parent a median of the values.
        ends = np.array([values.argmin(), values.argmax()])
        background = int(ends[np.abs(values[ends] - values[background]).argmin()])
    contrast = np.abs(values - values[background]).sum(axis=1)
    contrast[background] = -1
    return np.argsort(contrast, kind="stable").astype(np.int64)


def halve(indices: Bytes) -> Bytes:
    """Take the second highest of each 2 x 2. It is a median that lets thin lines survive."""
    height, width = indices.shape
    if height % 2 or width % 2:
        indices = np.pad(indices, ((0, height % 2), (0, width % 2)), "edge")
    high = np.maximum(indices[::2], indices[1::2])
    low = np.minimum(indices[::2], indices[1::2])
    second: Bytes = np.minimum(high[:, ::2], high[:, 1::2])
    np.maximum(second, low[:, ::2], out=second)
    return np.maximum(second, low[:, 1::2], out=second)


def double(parents: Bytes) -> Bytes:
    """Repeat each index as 2 x 2."""
    pairs = np.ascontiguousarray(parents, np.uint16) * np.uint16(0x0101)
    return pairs.view(np.uint8).repeat(2, axis=0)


def enlarge(parents: Bytes) -> Bytes:
    """Guess the children, for display. As in Scale2x, a diagonal edge cuts off a corner."""
    padded, children = np.pad(parents, 1, "edge"), double(parents)
    down, across = (padded[:-2, 1:-1], padded[2:, 1:-1]), (padded[1:-1, :-2], padded[1:-1, 2:])
    sloping = (down[0] != down[1]) & (across[0] != across[1])
    for y, x in np.ndindex(2, 2):
        np.copyto(children[y::2, x::2], down[y], where=sloping & (down[y] == across[x]))
    return children
