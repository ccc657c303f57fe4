"""Picture files to and from rasters. Each library is imported only when its format turns up.

A new format needs a reader in one of the folders here, and a row in `recognition.FORMATS`.
"""

from typing import TYPE_CHECKING

from ..lazy import loader

if TYPE_CHECKING:
    from .clips import open_clip
    from .options import ReadOptions
    from .reading import find_world_file, open_scene, read_raster
    from .write.clip import check_clip_output, write_clip
    from .write.raster import check_output, write_raster
else:
    __getattr__ = loader(
        __name__,
        {
            ".clips": ("open_clip",),
            ".options": ("ReadOptions",),
            ".reading": ("find_world_file", "open_scene", "read_raster"),
            ".write.raster": ("check_output", "write_raster"),
            ".write.clip": ("check_clip_output", "write_clip"),
        },
    )

__all__ = [
    "ReadOptions",
    "check_clip_output",
    "check_output",
    "find_world_file",
    "open_clip",
    "open_scene",
    "read_raster",
    "write_clip",
    "write_raster",
]
