"""A decomposed picture in memory."""

from skydrip.imaging.raster import Scene

from .ingest import Method
from .ingest.memory import Memory
from .loops.ingest import Batch, Single


class Quadtree(Memory):
    def __init__(self, picture: Scene | Batch, method: Method = "auto") -> None:
        super().__init__()
        batch = picture if isinstance(picture, Batch) else Single(picture, method)
        self.identity, header, census, outlines = batch.decompose(self, lambda share: None)
        self.describe(header, census, outlines)
