"""One map, stored in each order of its rows and columns."""

from dataclasses import replace
from itertools import product

import numpy as np
from affine import Affine

from skydrip.codec import Grid, Raster

ORDERS = {
    "-".join(filter(None, words)) or "north": tuple(map(bool, words))
    for words in product(("", "south"), ("", "east"), ("", "transposed"))
}


def stored_as(raster, order):
    """`raster` is north up. Every sample keeps its place on the Earth."""
    south, east, transposed = ORDERS[order]
    samples, transform = raster.samples, Affine(*raster.meaning.grid.transform)
    if south:
        samples, transform = samples[::-1], transform @ Affine(1, 0, 0, 0, -1, raster.height)
    if east:
        samples, transform = samples[:, ::-1], transform @ Affine(-1, 0, raster.width, 0, 1, 0)
    if transposed:
        samples, transform = samples.swapaxes(0, 1), transform @ Affine.permutation()
    grid = Grid(raster.meaning.grid.crs, transform[:6])
    return Raster(np.ascontiguousarray(samples), replace(raster.meaning, grid=grid))
