"""Picture files to and from rasters. Each library is imported only when its format turns up."""

from .reading import read_raster
from .writing import check_output, write_raster

__all__ = ["check_output", "read_raster", "write_raster"]
