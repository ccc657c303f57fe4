"""Distances from great-circle legs."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vectors = NDArray[np.float64]

EARTH_RADIUS = 6371.0  # It is in kilometres.


def unit_vectors(latitudes: ArrayLike, longitudes: ArrayLike) -> Vectors:
    north, east = np.radians(latitudes), np.radians(longitudes)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def distances(places: Vectors, start: Vectors, end: Vectors) -> Vectors:
    """Return each place's distance from a leg, in radians."""
    to_ends: Vectors = np.arccos(np.maximum(places @ start, places @ end).clip(-1, 1))
    pole = np.cross(start, end)
    if (size := np.linalg.norm(pole)) < 1e-9:
        return to_ends
    abeam = (places @ np.cross(pole, start) > 0) & (places @ np.cross(end, pole) > 0)
    return np.where(abeam, np.arcsin(abs(places @ pole / size).clip(0, 1)), to_ends)
