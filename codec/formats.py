"""The public names for reading and writing picture files, which `skydrip.imaging.formats` holds."""

from typing import TYPE_CHECKING

from skydrip.imaging.lazy import loader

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

if TYPE_CHECKING:
    from skydrip.imaging.formats import (
        ReadOptions,
        check_clip_output,
        check_output,
        find_world_file,
        open_clip,
        open_scene,
        read_raster,
        write_clip,
        write_raster,
    )
else:
    __getattr__ = loader(__name__, {"skydrip.imaging.formats": tuple(__all__)})
