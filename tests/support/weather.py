"""Bands in different units."""

import numpy as np

from skydrip.codec import Band, Colours, Meaning, Raster

from .fields import field

_BANDS = (
    (Band("Wind", "m/s"), 2, 18),
    (Band("Pressure", "hPa"), 990, 1020),
    (Band("Sea", "K"), 280, 300),
)


def weather(count):
    planes = []
    for seed, (_, low, high) in enumerate(_BANDS[:count]):
        plane = field(60, 80, seed)
        planes.append(np.interp(plane, (plane.min(), plane.max()), (low, high)))
    bands = tuple(band for band, _, _ in _BANDS[:count])
    return Raster(np.dstack(planes).astype(np.float32), Meaning(Colours.BANDS, bands))
