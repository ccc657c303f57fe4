"""The criteria set AREA, whose rules name places. Each gives its share of each preview pixel."""

from itertools import pairwise

import numpy as np

from ..rules.fitting import Floats
from ..rules.kinds import DEGREE
from ..rules.priority import WEIGHTS, BoostMap
from ..rules.rule import Rule
from ..rules.sphere import EARTH_RADIUS, distances, unit_vectors
from .preview import Preview

_ROUTE_SIDE = 160  # A route is tested on this many points a side, since projecting is slow.


def _legs(points: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    return list(pairwise(points)) or [(points[0], points[0])]


def along_line(preview: Preview, rule: Rule) -> Floats:
    import cv2

    side = 1 << preview.scale
    image = np.zeros(preview.area.shape, np.uint8)
    points = (np.array(rule.points) // side - preview.area[:2]).clip(-(1 << 14), 1 << 14)
    for start, end in _legs(points):
        width = min(max(1, round(rule.numbers[0] / side)), 1 << 14)
        cv2.line(image, start.tolist(), end.tolist(), (1,), width)
    return image.astype(np.float32)


def along_route(preview: Preview, rule: Rule) -> Floats:
    from skydrip.imaging.geo.projection import projection_of

    header, (height, width) = preview.header, preview.area.shape
    every = -(-max(height, width) // _ROUTE_SIDE)
    x, y = preview.middles
    middle = (every - 1 << preview.scale) / 2
    projection = projection_of(header.meaning.grid, header.width, header.height)
    places = unit_vectors(*projection.places(x[:, ::every] + middle, y[::every] + middle)[::-1])
    points = unit_vectors(*np.array(rule.points).T / DEGREE)
    nearest = np.min([distances(places, *leg) for leg in _legs(points)], axis=0)
    # A narrow corridor must not slip between the points.
    spacing = np.linalg.norm(np.diff(places, axis=1, append=places[:, -1:]), axis=2)
    inside = nearest <= np.fmax(rule.numbers[0] / 2 / EARTH_RADIUS, 0.7 * spacing)
    return np.asarray(inside.repeat(every, 0).repeat(every, 1)[:height, :width], np.float32)


def under_mask(preview: Preview, mask: BoostMap) -> Floats:
    """Return a mask's weights. Unlike the other rules, it does not give shares."""
    weights = np.pad(WEIGHTS[mask.boosts] / WEIGHTS[0], 1, constant_values=1)
    columns, rows = (
        (middles.astype(np.int64) >> mask.scale) - start + 1
        for middles, start in zip(preview.middles, mask.cells[:2], strict=True)
    )
    found = weights[rows.clip(0, mask.cells.height + 1), columns.clip(0, mask.cells.width + 1)]
    return np.asarray(found, np.float32)
