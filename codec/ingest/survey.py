"""The first pass, which finds what values a picture has, and where it has none."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.meaning import Colours, Meaning
from skydrip.imaging.raster import RasterSpec, Samples

from ..kernels.constants import Longs
from ..syntax.classes import MOST_COLOURS, MOST_MASK_CLASSES
from ..syntax.values import CELSIUS, HIGHEST_CODE, bits_of
from .pixel_counter import PixelCounter

SPACING = 32  # Large holes are filled from points that lie this many pixels apart.
_SUBSAMPLED = 1 << 18  # About this many samples are kept, for percentiles.
_ROWS_JUDGED = 4  # One row in this many is tested for line art.

# For each strip, it has samples, and which of them are missing.
Points = list[tuple[Samples, NDArray[np.bool_]]]


def hole_kinds(pixels: Samples, missing: NDArray[np.bool_]) -> Samples:
    """Return the bits of each [pixel, channel]'s missing samples, and then which those are."""
    bits = bits_of(pixels) * missing
    return bits if pixels.shape[1] == 1 else np.hstack((bits, missing))


class Survey:
    """All figures but `colours`, `flats` and `holes` are of the samples that are not missing."""

    FLATS_JUDGED = 4  # `flats` looks at one pixel in this many.

    def __init__(self, form: RasterSpec, meaning: Meaning, frames: int = 1) -> None:
        self.form, self.meaning, self._frames = form, meaning, frames
        blank = np.zeros((0, form.channels), form.dtype)
        self.colours = PixelCounter(blank, MOST_COLOURS)
        self.flats = PixelCounter(
            blank, MOST_COLOURS
        )  # It counts the colours of areas, not of lines.
        self.holes = PixelCounter(
            hole_kinds(blank, blank != 0), MOST_MASK_CLASSES - 1, persistent=True
        )
        self.valid = 0
        self.signed = False  # It is set if a float has its sign bit set.
        # They count far jumps out of a flat run, and all changes, in rows.
        self.jumps = self.changes = 0
        self.narrow = {False: form.dtype == np.float64, True: form.dtype == np.float64}
        self.points: Points = []
        self._histogram = np.zeros(1 << 8 * min(form.dtype.itemsize, 2), np.int64)
        self._distinct = PixelCounter(blank[:, :1], HIGHEST_CODE + 1)
        self._ends: list[Samples] = []
        self._subsamples: list[Samples] = []
        self._band_subsamples: list[list[Samples]] = [[] for _ in range(form.channels)]

    def add(self, top: int, samples: Samples) -> None:
        form, missing = self.form, self.meaning.missing(samples)
        self.colours.add(samples.reshape(-1, form.channels))
        if self.colours.open:
            self._judge(samples[-top % _ROWS_JUDGED :: _ROWS_JUDGED])
            self._add_flats(samples[::2, ::2])
        rows = slice(-top % SPACING, None, SPACING)
        self.points.append((samples[rows, ::SPACING].copy(), missing[rows, ::SPACING].copy()))
        if form.channels > 1 and self.meaning.colours == Colours.BANDS:
            self._add_bands(samples, missing)
        values = samples.reshape(-1)
        if missing.any():
            holed = missing.any(axis=2)
            self.holes.add(hole_kinds(samples[holed], missing[holed]))
            values = samples[~missing]
        if values.size:
            self._add_values(values)

    def _add_bands(self, samples: Samples, missing: NDArray[np.bool_]) -> None:
        form = self.form
        stride = form.width * form.height * self._frames // _SUBSAMPLED | 1
        for channel, kept in enumerate(self._band_subsamples):
            kept.append(samples[..., channel][~missing[..., channel]][::stride].copy())

    def _add_values(self, values: Samples) -> None:
        form = self.form
        self.valid += values.size
        stride = form.width * form.height * form.channels * self._frames // _SUBSAMPLED | 1
        self._subsamples.append(values[:: stride + 2 * (stride > 1 and stride % 3 == 0)].copy())
        if form.dtype.itemsize <= 2:
            self._histogram += np.bincount(bits_of(values), minlength=len(self._histogram))
            return
        self._ends.append(np.array([values.min(), values.max()]))
        self._distinct.add(values[:, None])
        self.signed = self.signed or (form.dtype.kind == "f" and bool(np.signbit(values).any()))
        with np.errstate(all="ignore"):
            for celsius in [way for way, holds in self.narrow.items() if holds]:
                single = (values - CELSIUS if celsius else values).astype(np.float32)
                again = single.astype(np.float64) + CELSIUS if celsius else single.astype(float)
                self.narrow[celsius] = np.array_equal(bits_of(again), bits_of(values))

    def _add_flats(self, sparse: Samples) -> None:
        corner, others = sparse[:-1, :-1], (sparse[1:, :-1], sparse[:-1, 1:], sparse[1:, 1:])
        same = np.logical_and.reduce([corner == other for other in others])
        self.flats.add(corner[same.all(axis=2)])

    def _judge(self, rows: Samples) -> None:
        with np.errstate(all="ignore"):
            values = np.nan_to_num(rows.astype(np.float32))
            steps = abs(np.diff(values, axis=1)).max(axis=2)
            far = steps > (np.ptp(values) if values.size else 0) / 8
        flat = steps == 0
        self.jumps += int(np.count_nonzero(flat[:, :-2] & flat[:, 1:-1] & far[:, 2:]))
        self.changes += int(np.count_nonzero(steps))

    @cached_property
    def distinct(self) -> tuple[Samples, Longs] | None:
        """The values in rising order and their counts, unless there are more than code values."""
        if self.form.dtype.itemsize <= 2:
            bits = np.flatnonzero(self._histogram)
            values = bits.astype(f"u{self.form.dtype.itemsize}").view(self.form.dtype)
            counts = self._histogram[bits]
        elif self._distinct.overflows:
            return None
        else:
            values, counts = self._distinct.pixels[:, 0], self._distinct.counts
        order = np.argsort(values, kind="stable")
        return values[order], counts[order]

    @property
    def ends(self) -> Samples:
        """The least and the greatest sample."""
        values = self.distinct[0] if self.distinct else np.sort(np.concatenate(self._ends))
        return values[[0, -1]]

    def lowest_above(self, value: float) -> float:
        """Return the lowest sample above `value`, among those that were kept."""
        kept = np.concatenate(self._subsamples)
        return float(kept[kept > value].astype(float).min(initial=np.inf))

    def percentiles(self, *shares: float, channel: int | None = None) -> Samples:
        """Return percentiles of all samples, or of one band. They are zeros if all is missing."""
        subsamples = self._subsamples if channel is None else self._band_subsamples[channel]
        if not len(kept := np.sort(np.concatenate(subsamples))):
            return np.zeros(len(shares))
        return kept[[round(share * (len(kept) - 1)) for share in shares]]
