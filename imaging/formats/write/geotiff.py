"""A raster and its meaning as a GeoTIFF. Tags take their names from CF and the ABI's files."""

import math
import shutil
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetWriter, MemoryFile

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.geo.crs import checked_crs
from skydrip.imaging.meaning import Band, Colours, Meaning, Planck
from skydrip.imaging.raster import Raster

from ..metadata.times import iso_text
from .spool import Spool

MOST_BANDS = 65_535
_CACHE = 32 << 20  # Bytes.
_LARGEST_WHOLE = 1 << 53  # rasterio passes nodata on as a double.


def write_geotiff(raster: Raster, file: BinaryIO) -> None:
    # It is written in memory, where GDAL can leave no file of its own beside the output.
    with warnings.catch_warnings(), rasterio.Env(GDAL_PAM_ENABLED=False), MemoryFile() as memory:
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        try:
            with memory.open(**_profile(raster)) as dataset:
                _describe(dataset, raster.meaning, _bands([raster.meaning], raster.channels))
                top = 0
                for strip in raster.strips():
                    bands = strip.transpose(2, 0, 1).astype(dataset.dtypes[0])
                    dataset.write(bands, window=((top, top + len(strip)), (0, raster.width)))
                    top += len(strip)
        except RasterioError as error:
            raise InputError(f"GDAL cannot write this picture ({error}); use .npy") from error
        shutil.copyfileobj(memory, file)


def write_stack(spool: Spool, path: Path) -> None:
    """Write a band for each channel of each frame.

    GDAL writes to the disc, so memory does not grow.
    """
    first = spool.raster(0)
    bands = _bands(spool.meanings, first.channels)
    if len(bands) > MOST_BANDS:
        raise LimitError(f"a TIFF may have {MOST_BANDS:,} bands; use .npy")
    if any(meaning.grid != first.meaning.grid for meaning in spool.meanings):
        raise InputError("the frames lie on different grids, and a TIFF has one; use .npy")
    profile = _profile(first) | {"count": len(bands), "interleave": "band"}
    profile |= {"photometric": "minisblack", "alpha": "unspecified"}
    with warnings.catch_warnings(), rasterio.Env(GDAL_PAM_ENABLED=False, GDAL_CACHEMAX=_CACHE):
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        try:
            with rasterio.open(path.resolve(), "w", **profile) as dataset:
                _describe(dataset, first.meaning, bands)
                for number in range(len(spool.meanings)):
                    raster = spool.raster(number)
                    own = range(number * first.channels + 1, (number + 1) * first.channels + 1)
                    samples = np.atleast_3d(raster.samples).transpose(2, 0, 1)
                    dataset.write(samples.astype(dataset.dtypes[0]), list(own))
                    if time := raster.meaning.time:
                        for band in own:
                            dataset.update_tags(band, time=iso_text(time))
            with rasterio.open(path.resolve()) as dataset:  # Closing keeps quiet about a full disc.
                dataset.read(len(bands))
        except RasterioError as error:
            raise InputError(f"GDAL cannot write this loop ({error}); use .npy") from error


def _profile(raster: Raster) -> dict[str, Any]:
    dtype, meaning = raster.samples.dtype, raster.meaning
    profile: dict[str, Any] = {
        "driver": "GTiff",
        "width": raster.width,
        "height": raster.height,
        "count": raster.channels,
        "dtype": "uint8" if dtype.kind == "b" else dtype.name,
        "predictor": 3 if dtype.kind == "f" else 2,
        "nodata": _nodata(raster),
        "compress": "deflate",
        "bigtiff": "if_safer",
        **_colours(meaning.colours, raster.channels),
    }
    if grid := meaning.grid:
        profile["transform"] = rasterio.Affine(*grid.transform)
        profile["crs"] = checked_crs(grid.crs).to_wkt() if grid.crs else None
    return profile


def _colours(colours: Colours, channels: int) -> dict[str, str]:
    if colours == Colours.CMYK and channels == 4:
        return {"photometric": "cmyk"}
    if colours != Colours.PICTURE or channels > 4:
        return {"photometric": "minisblack"}
    alpha = {"alpha": "non-premultiplied"} if channels in (2, 4) else {}
    return {"photometric": "rgb" if channels >= 3 else "minisblack", **alpha}


def _nodata(raster: Raster) -> float | None:
    """Choose the nodata value. A GeoTIFF has one for all bands, so it must be a fill of each."""
    dtype, bands = raster.samples.dtype, raster.meaning.bands or (Band(),)
    limits = (
        np.finfo(dtype) if dtype.kind == "f" else np.iinfo("u1" if dtype.kind == "b" else dtype)
    )
    for fill in bands[0].fills:
        fits = float(limits.min) <= fill <= float(limits.max)
        fits &= dtype.kind == "f" or abs(fill) <= _LARGEST_WHOLE
        if fits and all(fill in band.fills for band in bands):
            return fill
    return math.nan if dtype.kind == "f" else None


def _bands(meanings: Iterable[Meaning], channels: int) -> list[Band]:
    return [meaning.band(channel) for meaning in meanings for channel in range(channels)]


def _describe(dataset: DatasetWriter, meaning: Meaning, bands: list[Band]) -> None:
    dataset.scales = [band.scale for band in bands]
    dataset.offsets = [band.offset for band in bands]
    for number, band in enumerate(bands, 1):
        dataset.set_band_description(number, band.name)
        dataset.set_band_unit(number, band.units)
        dataset.update_tags(number, **_tags(band, dataset.nodata))
    if meaning.grid and meaning.grid.crs:
        crs = checked_crs(meaning.grid.crs)
        if crs.is_geographic and crs.is_derived:  # GeoTIFF has no keys for a rotated pole.
            dataset.update_tags(crs=meaning.grid.crs)
    if time := meaning.time:
        dataset.update_tags(
            TIFFTAG_DATETIME=f"{time:%Y:%m:%d %H:%M:%S}",
            time_coverage_start=iso_text(time),
        )


def _tags(band: Band, nodata: float | None) -> dict[str, str]:
    numbers = {"band_wavelength": band.wavelength, "kappa0": band.kappa}
    numbers |= zip((f"planck_{name}" for name in Planck._fields), band.planck or (), strict=False)
    tags = {name: repr(float(value)) for name, value in numbers.items() if value is not None}
    if others := [fill for fill in band.fills if fill != nodata]:
        tags["missing_value"] = " ".join(map(str, others))
    return tags
