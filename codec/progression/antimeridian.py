"""Splits a box that crosses the seam of a global grid into two views, and joins the results."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skydrip.imaging.geo.box import Box
from skydrip.imaging.meaning import Grid
from skydrip.imaging.raster import Raster
from skydrip.imaging.rect import Rect

from ..syntax.header import Header
from .view import LARGEST_NUMBER, View


def joined_shape(areas: Sequence[Rect], view: View, header: Header) -> tuple[int, int]:
    """Return the rows and columns of areas that lie side by side, fitted into the view's size."""
    region = 0, 0, sum(area.width for area in areas), areas[0].height
    return replace(view, region=region).output_shape(header)


def views_of(areas: Sequence[Rect], view: View, header: Header) -> tuple[View, ...]:
    """Return a view of each area, all at one scale."""
    if len(areas) > 1 and view.size:
        view = replace(view, size=(LARGEST_NUMBER, joined_shape(areas, view, header)[0]))
    return tuple(replace(view, region=(*area[:2], area.width, area.height)) for area in areas)


def join(
    halves: Sequence[Raster],
    areas: Sequence[Rect],
    shape: tuple[int, int],
    header: Header,
    box: Box,
) -> Raster:
    """Join two halves. The grid runs on across the seam, as from 176 to 182 degrees."""
    from skydrip.imaging.geo.projection import projection_of

    first, width = areas[0], sum(area.width for area in areas)
    # Reduced halves are rounded separately, so each column is taken from where it belongs.
    middles = (np.arange(shape[1]) + 0.5) * width / shape[1]
    seam = halves[0].width
    columns = np.interp(middles, (0, first.width, width), (0, seam, seam + halves[1].width))
    samples = np.hstack([half.samples for half in halves])[:, columns.astype(int)]
    whole = Rect.sized(first.left, first.top, width, first.height)
    meaning = header.meaning.of_part(whole, shape)
    turn = projection_of(header.meaning.grid, header.width, header.height).cylinder or 0
    # The grid is in degrees, so it can use the longitudes that were asked for.
    if meaning.grid and round(turn) == 360:
        a, b, c, d, e, f = meaning.grid.transform
        turns = round((min(c, c + a * shape[1]) - box.west) / 360)
        meaning = replace(meaning, grid=Grid(meaning.grid.crs, (a, b, c - 360 * turns, d, e, f)))
    return Raster(samples, meaning)
