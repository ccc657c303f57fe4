"""Missing data of the usual shapes."""

import numpy as np


def scattered_holes(shape, seed=0):
    """Dead pixels, an island, a lost row, a lost column, and a coast along one side."""
    random, (rows, columns) = np.random.default_rng(seed), np.indices(shape)
    row, column = random.integers(15, np.array(shape) - 15)
    holes = (random.random(shape) < 0.02) | (np.hypot(rows - row, columns - column) < 12)
    holes[random.integers(shape[0])] = holes[:, random.integers(shape[1])] = True
    return holes | (columns < 6 + 4 * np.sin(rows / 7))
