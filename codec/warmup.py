"""Prepares the kernels of the encoder and the decoder, before time matters."""

from functools import cache

import numpy as np

from skydrip.imaging.raster import Raster

from .api import encode
from .decoder_warmup import warm_up_decoder
from .ingest.motion_search import descend


@cache
def warm_up() -> None:
    """Load every kernel of the streaming codec by coding tiny pictures.

    The first run compiles them. The papers' methods and `magnify` compile theirs when first used.
    """
    warm_up_decoder()
    encode(Raster(np.arange(0, 240, 8, dtype=np.uint8).reshape(5, 6)))
    # The motion search's kernel is called directly, because coding a loop would load OpenCV.
    mesh = np.zeros((2, 2, 2), np.int32)
    descend(mesh, np.eye(mesh.size), np.zeros(mesh.size))
