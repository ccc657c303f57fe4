"""The second pass, in which a strip's samples become indices, code values and keys."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.raster import Samples

from ..coding.source import CODES, KEYS, layer_of
from ..kernels.constants import Bytes
from ..syntax.header import Header
from ..syntax.values import Bins, bits_of
from .cascades import STRIP, Pyramid, TileKeeper, keep_tiles
from .fringes import plain_colours
from .infill import MARGIN, Infill
from .pixel_counter import places_in
from .rows import Rows
from .survey import Points, Survey, hole_kinds
from .tuning import Patches


class Layers:
    """`transform` is given the code values, with their holes filled in from around `points`."""

    def __init__(
        self,
        header: Header,
        survey: Survey,
        keeper: TileKeeper,
        transform: Callable[[Samples], None],
        points: Points,
    ) -> None:
        self._header, self._meaning, self._keeper = header, survey.meaning, keeper
        plain = None
        if header.classes and header.is_palette:
            plain = plain_colours(header.classes.samples(header.dtype), survey)
        self._transform, self.pyramid = transform, Pyramid(header, keeper, plain)
        self.patches = Patches(header)
        if header.classes and not header.is_palette:
            listed = survey.holes.pixels
            self._holes = listed[:-1] if header.classes.escape else listed
            samples, missing = (np.concatenate(each) for each in zip(*points, strict=True))
            usual = self._codes(survey.percentiles(0.5)).item() if survey.valid else 0
            self._infill = Infill(self._codes(samples), missing, usual)
            self._code_rows = Rows(header.height, STRIP, MARGIN)
            self._hole_rows = Rows(header.height, STRIP, MARGIN)

    def push(self, top: int, samples: Samples) -> None:
        """Take STRIP rows, or the last rows of the picture."""
        header, classes = self._header, self._header.classes
        if classes and classes.is_palette:
            pixels = samples.reshape(-1, header.channels)
            indices = places_in(classes.samples(header.dtype), pixels)
            self.pyramid.push(indices.reshape(samples.shape[:2]))
            return
        codes = self._codes(samples)
        keys = header.values.keys(samples) if isinstance(header.values, Bins) else None
        if classes:
            indices = self._indices(samples, missing := self._meaning.missing(samples))
            self.pyramid.push(indices)
            if classes.escape:
                escape = indices == len(classes.fixed) - 1
                keys = np.zeros(samples.shape, np.uint64) if keys is None else keys
                keys[escape], missing[escape] = bits_of(samples)[escape], True
            strips = self._code_rows.push(codes), self._hole_rows.push(missing)
            for strip, holes in zip(*strips, strict=True):
                self._take(strip.top, self._infill.fill(strip, holes), holes.inner)
        else:
            self._take(top, codes, None)
        if keys is not None:
            keep_tiles(self._keeper, KEYS, top, keys)

    def _take(self, top: int, codes: Samples, missing: NDArray[np.bool_] | None) -> None:
        if missing is not None:  # Sums of many floats may be off by one code value.
            codes.clip(self._header.low, self._header.high, out=codes)
        keep_tiles(self._keeper, CODES, top, codes, self._header.low)
        self.patches.add(top, codes, missing)
        self._transform(codes)

    def _codes(self, samples: Samples) -> Samples:
        """Return the samples' code values. Those of missing samples are arbitrary."""
        header, values = self._header, self._header.values
        kind = layer_of(header, CODES).dtype
        with np.errstate(all="ignore"):
            if isinstance(values, Bins):
                return np.searchsorted(header.edges[1:-2], values.keys(samples), "right").astype(
                    kind
                )
            if values and header.bits <= 16:  # A table is quicker.
                every = np.arange(1 << header.bits, dtype=kind).view(header.dtype)
                table: Samples = values.codes(every).astype(kind)
                return table[bits_of(samples)]
            return (values.codes(samples) if values else samples).astype(kind, copy=False)

    def _indices(self, samples: Samples, missing: NDArray[np.bool_]) -> Bytes:
        indices, holed = np.zeros(samples.shape[:2], np.uint8), missing.any(axis=2)
        if holed.any():
            indices[holed] = 1 + places_in(self._holes, hole_kinds(samples[holed], missing[holed]))
        return indices
