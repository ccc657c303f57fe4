"""Full discs of any size as agency files, made by mirroring a real ABI scene over and over."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np
import pyproj
import rasterio

from skydrip.codec import Raster
from skydrip.imaging.raster import Samples

HEIGHT = 35_786_023  # Of the satellite, in metres.
HALF_ANGLE = 0.151872  # From the centre to the edge, in radians.
CRS = f"+proj=geos +h={HEIGHT} +lon_0=-75 +sweep=x +ellps=GRS80"
NETCDF_CHUNK, TIFF_TILE = 226, 512  # NOAA's, and that of a cloud-optimised GeoTIFF.


class Disc(NamedTuple):
    scene: Raster
    side: int

    @property
    def fill(self) -> int:
        return int(self.scene.meaning.band(0).fills[0])

    @property
    def angles(self) -> Samples:
        """Of the columns' centres."""
        return ((np.arange(self.side) + 0.5) * 2 / self.side - 1) * HALF_ANGLE

    def strips(self, height: int) -> Iterator[tuple[int, Samples]]:
        counts = self.scene.samples
        rows, columns = (np.pad(np.arange(n), (0, self.side), "symmetric") for n in counts.shape)
        squares = self.angles**2
        for top in range(0, self.side, height):
            within = slice(top, min(top + height, self.side))
            strip = counts[rows[within]][:, columns[: self.side]]
            strip[squares > HALF_ANGLE**2 - squares[within, None]] = self.fill
            yield top, strip


def write_geotiff(path: Path, disc: Disc) -> None:
    edge = HALF_ANGLE * HEIGHT
    with rasterio.open(
        path,
        "w",
        "GTiff",
        disc.side,
        disc.side,
        1,
        CRS,
        rasterio.Affine(2 * edge / disc.side, 0, -edge, 0, -2 * edge / disc.side, edge),
        disc.scene.samples.dtype,
        disc.fill,
        tiled=True,
        blockxsize=TIFF_TILE,
        blockysize=TIFF_TILE,
        compress="deflate",
        predictor=2,
        zlevel=1,
    ) as file:
        for top, strip in disc.strips(TIFF_TILE):
            file.write(strip, 1, window=((top, top + len(strip)), (0, disc.side)))


def write_netcdf(path: Path, disc: Disc) -> None:
    band = disc.scene.meaning.band(0)
    with netCDF4.Dataset(path, "w") as file:
        for axis, angles in (("y", -disc.angles), ("x", disc.angles)):
            file.createDimension(axis, disc.side)
            coordinate = file.createVariable(axis, "f8", (axis,))
            coordinate.units, coordinate[:] = "rad", angles
        file.createVariable("projection", "i4").setncatts(pyproj.CRS(CRS).to_cf())
        counts = file.createVariable(
            "Rad",
            disc.scene.samples.dtype,
            ("y", "x"),
            compression="zlib",
            complevel=1,
            chunksizes=(NETCDF_CHUNK, NETCDF_CHUNK),
            fill_value=disc.fill,
        )
        counts.set_auto_maskandscale(False)
        counts.setncatts(
            {"scale_factor": band.scale, "add_offset": band.offset, "grid_mapping": "projection"}
        )
        for top, strip in disc.strips(NETCDF_CHUNK):
            counts[top : top + len(strip)] = strip


WRITERS = {"GeoTIFF": write_geotiff, "NetCDF": write_netcdf}
