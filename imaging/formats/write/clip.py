"""Write a clip, a frame at a time, in the format that the file's suffix names."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from skydrip.imaging.display import Look
from skydrip.imaging.errors import InputError
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.raster import RasterSpec

from ..reading import raster_of
from .playing import played
from .raster import WRITERS, check_writable, replacing, write_raster
from .spool import spooled

MOVING = (".mp4", ".gif")
_PLAIN = Look()


def check_clip_output(path: Path, look: Look = _PLAIN) -> None:
    """Raise now, before any airtime is spent, the `InputError` that writing to `path` would."""
    suffix = path.suffix.lower()
    if suffix not in (known := (*WRITERS, *MOVING)):
        raise InputError(f"{path}: unknown output format; end the name in {', '.join(known)}")
    if (look.enhance or look.legend) and suffix not in (".png", *MOVING):
        raise InputError(
            f"{path}: enhancements and legends are for eyes; end the name in .png, .mp4 or .gif"
        )
    check_writable(path)


def write_clip(clip: Clip, path: Path, look: Look = _PLAIN) -> None:
    """Write a clip.

    `.npy` and `.tif` keep every sample, `.mp4` and `.gif` are for display, and `.png` shows the
    last frame.

    A clip whose count is 1 is written as a still, unless to `.mp4` or `.gif`. The frames are
    taken once. The file appears whole, or an older one stays untouched.
    """
    check_clip_output(path, look)
    suffix, frames = path.suffix.lower(), clip.frames()
    if (first := next(frames, None)) is None:
        raise InputError("there are no frames to write; choose some")
    spec, frames = first.scene.form, chain([first], frames)
    if suffix == ".png" or (clip.count == 1 and suffix not in MOVING):
        for frame in frames:
            last = raster_of(frame.scene)
        write_raster(last, path, look)
        return
    frames = _alike(frames, spec, exactly=suffix not in MOVING)
    with replacing(path) as temporary:
        if suffix == ".npy":
            _write_npy(frames, spec, temporary)
        elif suffix == ".gif":
            from . import gif

            gif.write(played(frames, look, temporary.parent), temporary)
        elif suffix == ".mp4":
            from . import mp4

            mp4.write(played(frames, look, temporary.parent), temporary)
        else:
            from .geotiff import write_stack

            with spooled((raster_of(frame.scene) for frame in frames), temporary.parent) as spool:
                write_stack(spool, temporary)


def _alike(frames: Iterator[Frame], first: RasterSpec, exactly: bool) -> Iterator[Frame]:
    def words(spec: RasterSpec) -> str:
        return f"{spec.width} x {spec.height}" + f" x {spec.channels} of {spec.dtype}" * exactly

    for number, frame in enumerate(frames, 1):
        if words(frame.scene.form) != words(first):
            raise InputError(
                f"frame {number} is {words(frame.scene.form)}, but the first is {words(first)}; "
                "write each run of like frames to its own file"
            )
        yield frame


def _write_npy(frames: Iterator[Frame], spec: RasterSpec, path: Path) -> None:
    shape = (spec.height, spec.width, spec.channels)[: 2 if spec.channels == 1 else 3]
    header = {"descr": spec.dtype.str, "fortran_order": False}
    count = 0
    with path.open("wb") as file:
        # NumPy leaves room in a header for the first axis to grow.
        np.lib.format.write_array_header_1_0(file, header | {"shape": (0, *shape)})
        for frame in frames:
            file.writelines(strip.tobytes() for strip in frame.scene.strips())
            count += 1
        file.seek(0)
        np.lib.format.write_array_header_1_0(file, header | {"shape": (count, *shape)})
