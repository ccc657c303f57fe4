"""Any projection as three polynomials, from which a browser can tell a pixel's place."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..geo.projection import Floats, Projection
from .golomb import Numbers, packed_size
from .natural_earth import directions

_DEGREES = (1, 2, 3, 4, 6, 8, 11, 14, 18)
_SAMPLES = 41  # Along a side.
_CLOSE, _TOLERABLE = 0.1, 2.0  # Pixels.
_TOLERABLE_SHARE = 0.005  # This share of the longer side is tolerable too.
_UNITS_PER_PIXEL = 64
_LIMB_ROWS, _LIMB_COLUMNS = 49, 256
_NOTHING = np.zeros(0, np.int64)


def ground_size(lattice: Floats, across: float, down: float) -> float:
    """Return the length on Earth of the smaller pixels among directions that lie so far apart."""
    sizes = np.concatenate(
        [
            np.linalg.norm(np.diff(lattice, axis=axis), axis=2).ravel() / apart
            for axis, apart in enumerate((down, across))
        ]
    )
    sizes = sizes[sizes > 1e-13]
    return float(np.quantile(sizes, 0.2)) if len(sizes) else np.nan


def _lattice(projection: Projection, across: Floats, down: Floats) -> Floats:
    columns, rows = np.meshgrid(across * projection.width, down * projection.height)
    return directions(*projection.places(columns, rows))


def _limb(projection: Projection) -> Numbers:
    """Return where the Earth starts and ends in some rows, as changes from the row before."""
    across = (np.arange(_LIMB_COLUMNS) + 0.5) / _LIMB_COLUMNS
    down = np.linspace(1e-4, 1 - 1e-4, _LIMB_ROWS)
    on_earth = np.isfinite(_lattice(projection, across, down)[..., 0])
    if on_earth.all():
        return _NOTHING
    edges = np.stack([on_earth.argmax(1), _LIMB_COLUMNS - on_earth[:, ::-1].argmax(1)], 1)
    edges[~on_earth.any(1)] = np.median(np.nonzero(on_earth)[1]) if on_earth.any() else 0
    return np.diff(edges, axis=0, prepend=0)


@lru_cache(maxsize=16)
def fit_of(projection: Projection, most_bytes: int) -> list[Numbers]:
    """Return the degree, the weights and the limb. The degree is 0 if no fit is close enough."""
    shares = np.linspace(1e-4, 1 - 1e-4, _SAMPLES)
    lattice = _lattice(projection, shares, shares)
    width, height = projection.width, projection.height
    pixel = ground_size(lattice, width / (_SAMPLES - 1), height / (_SAMPLES - 1))
    on_earth, limb = np.isfinite(lattice[..., 0]), _limb(projection)
    best = [np.array([0]), _NOTHING, _NOTHING]
    least = max(_TOLERABLE, _TOLERABLE_SHARE * max(width, height))
    for degree in _DEGREES if np.isfinite(pixel) else ():
        terms = chebvander(2 * shares - 1, degree)
        rows, columns = np.nonzero(np.add.outer(*[np.arange(degree + 1)] * 2) <= degree)
        design = (terms[:, None, rows] * terms[None, :, columns])[on_earth]
        if len(design) < 2 * len(rows):
            break
        # Outside the Earth nothing limits the weights, and large ones cost bytes.
        damping = 1e-4 * np.eye(len(rows)) * (not on_earth.all())
        exact = np.linalg.solve(design.T @ design + damping, design.T @ lattice[on_earth])
        weights = np.rint(exact * _UNITS_PER_PIXEL / min(pixel, 0.01)).astype(np.int64)
        fit = [np.array([degree]), weights, limb]
        if packed_size(fit) > most_bytes:
            break
        found = design @ weights
        found /= np.linalg.norm(found, axis=1, keepdims=True) + 1e-9
        miss = np.quantile(np.linalg.norm(found - lattice[on_earth], axis=1), 0.98) / pixel
        if miss < least:
            best, least = fit, float(miss)
        if miss < _CLOSE:
            break
    return best
