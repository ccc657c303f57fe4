"""The nearest point of a lattice, after Conway and Sloane.

Each lattice is a union of cosets `r + 2 D`, where D is the whole vectors with an even sum and `r`
is zeros and ones. So D16 and E8 are at twice their usual size, and every point is whole.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.constants import Longs
from ...kernels.jit import inline, kernel
from ..quantisers import Reals


class Lattice(NamedTuple):
    block: tuple[int, int]  # A vector is made of this many rows and columns of coefficients.
    cosets: Longs


_HADAMARD = (np.bitwise_count(np.arange(16)[:, None] & np.arange(16)) % 2).astype(np.int64)
LATTICES = {
    "d16": Lattice((4, 4), np.zeros((1, 16), np.int64)),
    "e8": Lattice((2, 4), np.array([[0] * 8, [1] * 8], np.int64)),
    "barnes-wall": Lattice((4, 4), np.concatenate([_HADAMARD, 1 - _HADAMARD])),
}


def nearest(vectors: Reals, lattice: Lattice) -> Longs:
    points = np.zeros(vectors.shape, np.int64)
    _search(np.ascontiguousarray(vectors), lattice.cosets, points)
    return points


@inline
def _in_coset(vector: Reals, coset: Longs, point: Longs) -> float:
    """Round each part, and return the distance. If the sum is odd, the worst goes the other way."""
    distance, total, worst, worst_error = 0.0, 0, 0, 0.0
    for index in range(vector.size):
        half = int(np.rint((vector[index] - coset[index]) / 2))
        point[index] = 2 * half + coset[index]
        error = vector[index] - point[index]
        distance, total = distance + error * error, total + half
        if abs(error) > abs(worst_error):
            worst, worst_error = index, error
    if total & 1:
        point[worst] += 2 if worst_error >= 0 else -2
        distance += 4 - 4 * abs(worst_error)
    return distance


@kernel
def _search(vectors: Reals, cosets: Longs, points: Longs) -> None:
    for index in range(len(vectors)):
        best, least = 0, np.inf
        for coset in range(len(cosets)):
            distance = _in_coset(vectors[index], cosets[coset], points[index])
            if distance < least:
                best, least = coset, distance
        _in_coset(vectors[index], cosets[best], points[index])
