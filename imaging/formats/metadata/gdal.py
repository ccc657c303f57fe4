"""GDAL, kept from the file system: it sees only bytes in memory, through one named driver."""

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from skydrip.imaging.errors import InputError
from skydrip.imaging.geo.crs import declared_crs
from skydrip.imaging.geo.transform import has_area
from skydrip.imaging.isolation.silence import silenced
from skydrip.imaging.meaning import Grid

from ..damage import damaged

SETTINGS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",  # GDAL then looks for no sidecar.
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_CACHEMAX": 16 << 20,
}


@contextmanager
def gdal_dataset(data: bytes, driver: str, kind: str) -> Iterator[Any]:
    import rasterio

    with _unprinted(), rasterio.Env(**SETTINGS), rasterio.MemoryFile(data) as memory:
        try:
            with memory.open(driver=driver) as dataset:
                yield dataset
        except rasterio.errors.RasterioError as error:
            detail = str(error.__cause__ or error).replace(memory.name, "it")
            if "not supported" in detail or "not handled" in detail:
                raise InputError(
                    f"the {kind} uses a feature that GDAL lacks; convert it to NetCDF"
                ) from error
            raise damaged(kind, "GDAL cannot decode it") from error


def dataset_grid(dataset: Any) -> Grid | None:  # noqa: ANN401 - rasterio has no types.
    a, b, c, d, e, f = dataset.transform[:6]
    if dataset.transform.is_identity or not has_area((a, b, c, d, e, f)):
        return None
    crs = declared_crs(dataset.crs.to_wkt(version="WKT2_2019")) if dataset.crs else ""
    return Grid(crs, (a, b, c, d, e, f))


def _unprinted() -> AbstractContextManager[None]:
    """Discard the complaints that GDAL's GRIB decoders print besides raising them.

    Where other threads run, as in a server, the complaints go to the log: theirs must not be lost.
    """
    return silenced() if os.name == "posix" and threading.active_count() == 1 else nullcontext()
