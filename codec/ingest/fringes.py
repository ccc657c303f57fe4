"""An anti-aliased chart has hundreds of shades along its lines. Its coarse levels omit them.

That more than halves the bytes before it is legible, and saves some of the whole as well.
"""

import numpy as np

from skydrip.imaging.meaning import Colours
from skydrip.imaging.raster import Samples

from ..kernels.constants import Bytes
from .pixel_counter import PixelCounter, places_in
from .survey import Survey

FEW_COLOURS = 16  # This many colours or fewer are classes, each of which matters.
_SOLID = 0.1  # A colour with this share of its pixels in flat areas is no fringe.
_LEAST_SOLID = 0.5  # A chart has this share of its pixels in solid colours. Imagery has less.
_NEAR = 0.17  # It is a share of the palette's extent.


def plain_colours(palette: Samples, survey: Survey) -> Bytes:
    """Return for each index the one that stands for it in the coarse levels."""
    own = np.arange(len(palette), dtype=np.uint8)
    ordinary = palette.dtype == np.uint8 and survey.meaning.colours == Colours.PICTURE
    if not ordinary or len(palette) <= FEW_COLOURS or any(b.fills for b in survey.meaning.bands):
        return own
    counts = _counts(palette, survey.colours)
    solid = _counts(palette, survey.flats) * survey.FLATS_JUDGED > _SOLID * counts
    if counts[solid].sum() < _LEAST_SOLID * counts.sum():
        return own
    colours = palette.astype(float)
    distances = np.linalg.norm(colours[:, None] - colours, axis=2)
    near, kept = _NEAR * distances.max(), own[solid].tolist()
    for index in np.argsort(-counts, kind="stable").tolist():
        if distances[index, kept].min() > near:
            kept.append(index)
    return np.asarray(own[kept][distances[:, kept].argmin(axis=1)])


def _counts(palette: Samples, counter: PixelCounter) -> Samples:
    if not len(counter.counts):
        return np.zeros(len(palette))
    return np.bincount(places_in(palette, counter.pixels), counter.counts, len(palette))
