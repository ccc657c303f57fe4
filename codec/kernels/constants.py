"""Sizes that the format fixes, and the array types that kernels take."""

import numpy as np
from numpy.typing import NDArray

FRACTION_BITS = 7  # Coefficients are fixed point: one sample level is 128.
CELL = 8  # Coefficients on a side of a cell.
CELL_AREA = CELL * CELL
BANDS = 3  # A node is the three cells at one place: high-pass across, down, and both.
NODE_AREA = BANDS * CELL_AREA
BLOCK = 16  # Nodes on a side of a block.
BLOCK_NODES = BLOCK * BLOCK
BLOCK_SIDE = BLOCK * CELL
TILE = 128  # Pixels on a side of a tile of the exact layer.

# A bit plane is sent in passes, in falling order of gain per bit: coefficients whose
# neighbourhood scores at least each of these, then refinement bits, then all the rest.
PASS_SCORES = (18, 5)
REFINEMENT_PASS = len(PASS_SCORES)
CLEANUP_PASS = REFINEMENT_PASS + 1
PASSES = CLEANUP_PASS + 1

UNKNOWN = 255  # The tolerance of a sample of which the exact layer has said nothing.

Bytes = NDArray[np.uint8]
Shorts = NDArray[np.int16]
Words = NDArray[np.uint16]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
