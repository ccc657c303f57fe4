"""Counts the distinct pixels of a picture, while there are few."""

import numpy as np

from skydrip.imaging.raster import Samples

from ..kernels.constants import Longs

_SUBSAMPLED = 2048


def _keys(pixels: Samples) -> Samples:
    """Return a sortable key for each row of [pixel, channel], which holds all of its bits."""
    data = np.ascontiguousarray(pixels).view(np.uint8)
    size = data.shape[1]
    if size > 8:
        return data.view(f"V{size}")[:, 0]
    whole = 1 << (size - 1).bit_length()
    padded = np.pad(data, ((0, 0), (0, whole - size))) if whole > size else data
    return padded.view(f"u{whole}")[:, 0]


def _runs(keys: Samples) -> tuple[Longs, Longs]:
    """Return where each run of equal keys starts, and its length. Sorting only these is quicker."""
    starts = np.flatnonzero(np.concatenate(([True], keys[1:] != keys[:-1])))
    return starts, np.diff(starts, append=len(keys))


def _thinned(pixels: Samples) -> tuple[Samples, Longs]:
    """Return fewer pixels to sort, and how many each stands for."""
    keys = _keys(pixels)
    if keys.itemsize > 2:
        starts, lengths = _runs(keys)
        return pixels[starts], lengths
    counts = np.bincount(keys)
    found = np.flatnonzero(counts)
    return found.astype(keys.dtype).view(pixels.dtype).reshape(len(found), -1), counts[found]


class PixelCounter:
    """Counts up to `most` distinct pixels.

    Past that it `overflows`. It then stops, or keeps the commonest if it is `persistent`.
    """

    def __init__(self, blank: Samples, most: int, persistent: bool = False) -> None:
        self.pixels = blank  # [pixel, channel]
        self.counts: Longs = np.zeros(0, np.int64)
        self.overflows = False
        self._most = most
        self._persistent = persistent

    @property
    def open(self) -> bool:
        return self._persistent or not self.overflows

    def add(self, pixels: Samples) -> None:
        if not (self.open and len(pixels)):
            return
        subsample = pixels[:: len(pixels) // _SUBSAMPLED + 1]
        if not self._persistent and len(np.unique(_keys(subsample))) > self._most:
            self.overflows = True
            return
        found, lengths = _thinned(pixels)
        joined = np.concatenate((self.pixels, found))
        _, firsts, kinds = np.unique(_keys(joined), return_index=True, return_inverse=True)
        counts = np.bincount(kinds, np.concatenate((self.counts, lengths))).astype(np.int64)
        kept = np.argsort(-counts, kind="stable")[: self._most]
        self.overflows |= len(kept) < len(counts)
        self.pixels, self.counts = joined[firsts[kept]], counts[kept]


def places_in(listed: Samples, pixels: Samples) -> Samples:
    """Return the index in `listed` of each [pixel, channel], or the length of `listed` if none."""
    keys, known = _keys(pixels), _keys(listed)
    order = np.argsort(known)
    starts, lengths = _runs(keys)
    found = order[np.searchsorted(known[order], keys[starts]).clip(0, len(known) - 1)]
    places = np.where(known[found] == keys[starts], found, len(known))
    return places.astype(np.uint8).repeat(lengths)
