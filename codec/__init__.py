"""Pictures to packets and back. The names below are the public interface; the modules are not."""

from typing import TYPE_CHECKING

from .errors import DamagedError, InputError, LimitError, SkydripError, VersionError
from .lazy import loader

if TYPE_CHECKING:
    from .dripfile import Decoded, decode, encode
    from .formats import read_raster, write_raster
    from .raster import Raster
else:
    __getattr__ = loader(
        __name__,
        {
            ".dripfile": ("Decoded", "decode", "encode"),
            ".formats": ("read_raster", "write_raster"),
            ".raster": ("Raster",),
        },
    )

__all__ = [
    "DamagedError",
    "Decoded",
    "InputError",
    "LimitError",
    "Raster",
    "SkydripError",
    "VersionError",
    "decode",
    "encode",
    "read_raster",
    "write_raster",
]
