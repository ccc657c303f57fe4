"""Turns code values, keys and classes back into the source's own samples."""

import numpy as np

from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

from ..coding.source import KEYS, CoefficientSource
from ..kernels.constants import UNKNOWN, Bytes
from ..syntax.header import Header
from ..syntax.values import Bins, bits_of


def to_samples(header: Header, codes: Samples, indices: Bytes | None) -> Samples:
    """Return the samples, as nearly as [row, column, channel] code values and classes give them."""
    if header.values:
        samples = header.values.samples(np.arange(header.high + 1), header.dtype)[codes]
    else:
        samples = codes.astype(header.dtype, copy=False)
    if header.classes and indices is not None:
        fixed = header.classes.fixes(header.channels)[indices]
        np.copyto(samples, header.classes.samples(header.dtype)[indices], where=fixed)
    return samples


def add_keys(
    source: CoefficientSource,
    area: Rect,
    samples: Samples,
    indices: Bytes | None,
    tolerances: Bytes,
) -> None:
    """Put in the last bits of the samples that have arrived. All are [row, column, channel]."""
    header, keys = source.header, source.read(KEYS, area)
    exact = tolerances == 0
    if header.classes and indices is not None:
        exact &= ~header.classes.fixes(header.channels)[indices]
        if header.classes.escape:
            escape = (indices == len(header.classes.fixed) - 1)[..., None] & (tolerances != UNKNOWN)
            bits_of(samples)[escape] = keys[escape]
    if isinstance(header.values, Bins):
        samples[exact] = header.values.exactly(keys[exact], header.dtype)


def read_samples(source: CoefficientSource, area: Rect) -> Samples:
    """Return the samples of an area that the source has exactly, as [row, column, channel]."""
    header = source.header
    indices = source.indices(0, area) if header.classes else None
    samples = to_samples(header, source.codes(area), indices)
    if header.has_keys:
        add_keys(source, area, samples, indices, np.zeros(samples.shape, np.uint8))
    return samples
