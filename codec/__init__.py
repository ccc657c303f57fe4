"""Pictures to packets and back. The names below are the public interface; the modules are not."""

from typing import TYPE_CHECKING

from skydrip.imaging.errors import DamagedError, InputError, LimitError, SkydripError, VersionError
from skydrip.imaging.lazy import loader

if TYPE_CHECKING:
    from skydrip.imaging.display import Look
    from skydrip.imaging.formats import (
        ReadOptions,
        open_clip,
        read_raster,
        write_clip,
        write_raster,
    )
    from skydrip.imaging.frames import Clip, Frame
    from skydrip.imaging.meaning import Band, Colours, Grid, Meaning, Planck
    from skydrip.imaging.raster import Raster

    from .analysis.deriving import derive
    from .analysis.magnifying import magnify, magnify_clip
    from .api import decode, encode
    from .files.dripfile import Decoded
    from .rules.rule import Rule
else:
    __getattr__ = loader(
        __name__,
        {
            ".analysis.deriving": ("derive",),
            ".analysis.magnifying": ("magnify", "magnify_clip"),
            ".api": ("decode", "encode"),
            ".files.dripfile": ("Decoded",),
            "skydrip.imaging.formats": (
                "ReadOptions",
                "open_clip",
                "read_raster",
                "write_clip",
                "write_raster",
            ),
            "skydrip.imaging.frames": ("Clip", "Frame"),
            "skydrip.imaging.display": ("Look",),
            "skydrip.imaging.meaning": ("Band", "Colours", "Grid", "Meaning", "Planck"),
            ".rules.rule": ("Rule",),
            "skydrip.imaging.raster": ("Raster",),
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
