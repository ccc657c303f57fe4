"""Getting the kernels ready before time matters."""

from functools import cache

import numpy as np

from skydrip.imaging.raster import Raster
from skydrip.imaging.rect import Rect

from .api import decode, encode
from .ingest.motion_search import descend
from .kernels.nodes import raise_targets
from .syntax.motion import Field, Window, add_moved, mesh_shape
from .syntax.small_integers import code_grid, tallies, writer


@cache
def warm_up() -> None:
    """Load every kernel, compiling it if this is the first run, by coding tiny pictures."""
    data = encode(Raster(np.arange(0, 240, 8, dtype=np.uint8).reshape(5, 6)))
    decode(data[:-6])
    encode(Raster(np.arange(400, dtype=np.uint8).reshape(20, 20) // 3 * 3))  # It has gaps.
    decode(encode(Raster(np.eye(6, dtype=np.uint8)))[:-9])  # A chart.
    lags = np.zeros(1, np.int64)
    raise_targets(np.zeros((1, 1), np.int64), 0, lags, lags, 0)
    _warm_up_loops()


def _warm_up_loops() -> None:
    """One by one, since coding a loop would load OpenCV, which no client needs."""
    area, spacing = Rect(0, 0, 2, 2), 2
    nodes = np.zeros(mesh_shape(2, 2, spacing), np.int32)
    target, source = (Window(np.zeros((1, 2, 2), np.int32), area) for _ in range(2))
    add_moved(target, area, source, Field(nodes, spacing), 0, 16)
    code_grid(writer(), tallies(), nodes)
    descend(nodes, np.eye(nodes.size), np.zeros(nodes.size))
