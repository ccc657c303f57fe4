"""A decomposed picture in memory."""

from skydrip.imaging.raster import Scene

from . import Method
from .batches import Batch, Single
from .memory import Memory


class Quadtree(Memory):
    def __init__(self, picture: Scene | Batch, method: Method = "auto") -> None:
        super().__init__()
        batch = picture if isinstance(picture, Batch) else Single(picture, method)
        self.identity, header, histogram, outlines = batch.decompose(self, lambda share: None)
        self.describe(header, histogram, outlines)
