"""Sizes that the format fixes, and the array types that kernels take."""

import numpy as np
from numpy.typing import NDArray

FRACTION_BITS = 7  # Coefficients are fixed point, and one code value is 128.
CELL = 8  # A cell has this many coefficients on a side.
CELL_AREA = CELL * CELL
SUBBANDS = 3  # A node has three cells, which are high-pass across, down, and both ways.
NODE_AREA = SUBBANDS * CELL_AREA
BLOCK = 16  # A block has this many nodes on a side.
BLOCK_NODES = BLOCK * BLOCK
BLOCK_SIDE = BLOCK * CELL
TILE = 128  # A tile of the exact layer has this many pixels on a side.

# A bit plane is sent in passes, in falling order of gain per bit. First come the coefficients whose
# neighbourhood reaches each of these scores, then the refinement bits, and then all the rest.
PASS_SCORES = (18, 5)
REFINEMENT_PASS = len(PASS_SCORES)
CLEANUP_PASS = REFINEMENT_PASS + 1
PASSES = CLEANUP_PASS + 1

UNKNOWN = 255  # This is the tolerance of a sample that the exact layer has not reached.

Bytes = NDArray[np.uint8]
Shorts = NDArray[np.int16]
Words = NDArray[np.uint16]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
