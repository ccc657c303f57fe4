"""Pictures to packets and back. The names below are the public interface; the modules are not."""

from typing import TYPE_CHECKING

from .errors import DamagedError, InputError, LimitError, SkydripError, VersionError
from .lazy import loader

if TYPE_CHECKING:
    from .analysis.deriving import derive
    from .analysis.magnifying import magnify, magnify_clip
    from .api import decode, encode
    from .dripfile import Decoded
    from .formats import ReadOptions, open_clip, read_raster, write_clip, write_raster
    from .frames import Clip, Frame
    from .looks import Look
    from .meaning import Band, Colours, Grid, Meaning, Planck
    from .priorities.rules import Rule
    from .raster import Raster
else:
    __getattr__ = loader(
        __name__,
        {
            ".analysis.deriving": ("derive",),
            ".analysis.magnifying": ("magnify", "magnify_clip"),
            ".api": ("decode", "encode"),
            ".dripfile": ("Decoded",),
            ".formats": ("ReadOptions", "open_clip", "read_raster", "write_clip", "write_raster"),
            ".frames": ("Clip", "Frame"),
            ".looks": ("Look",),
            ".meaning": ("Band", "Colours", "Grid", "Meaning", "Planck"),
            ".priorities.rules": ("Rule",),
            ".raster": ("Raster",),
        },
    )

__all__ = [
    "Band",
    "Clip",
    "Colours",
    "DamagedError",
    "Decoded",
    "Frame",
    "Grid",
    "InputError",
    "LimitError",
    "Look",
    "Meaning",
    "Planck",
    "Raster",
    "ReadOptions",
    "Rule",
    "SkydripError",
    "VersionError",
    "decode",
    "derive",
    "encode",
    "magnify",
    "magnify_clip",
    "open_clip",
    "read_raster",
    "write_clip",
    "write_raster",
]
