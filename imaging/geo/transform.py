"""Checks of the affine transform that takes a pixel to its place on a map."""

import math

Transform = tuple[float, float, float, float, float, float]  # As in `Grid`.


def has_area(transform: Transform) -> bool:
    a, b, _, d, e, _ = transform
    return all(map(math.isfinite, transform)) and 0 < abs(a * e - b * d) < math.inf


def fits_degrees(transform: Transform, width: int, height: int) -> bool:
    """Return whether every pixel's centre could be a longitude and a latitude."""
    a, b, c, d, e, f = transform
    corners = [(column, row) for column in (0.5, width - 0.5) for row in (0.5, height - 0.5)]
    slack = 0.01  # This allows for steps that were rounded.
    return all(
        abs(a * column + b * row + c) <= 360 + slack and abs(d * column + e * row + f) <= 90 + slack
        for column, row in corners
    )
