"""Frames set aside on the disc, for a writer that must know of them all before it starts."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import Raster


class Spool(NamedTuple):
    file: IO[bytes]
    meanings: list[Meaning]
    starts: list[int]

    def raster(self, number: int) -> Raster:
        self.file.seek(self.starts[number])
        return Raster(np.load(self.file), self.meanings[number])


@contextmanager
def spooled(rasters: Iterable[Raster], folder: Path) -> Iterator[Spool]:
    """Store rasters in a temporary file.

    It lies in the output's `folder`, since the system's temporary one may be held in memory.
    """
    with tempfile.TemporaryFile(dir=folder) as file:
        spool = Spool(file, [], [])
        for raster in rasters:
            spool.meanings.append(raster.meaning)
            spool.starts.append(file.tell())
            np.save(file, raster.samples)
        yield spool
