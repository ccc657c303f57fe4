"""NumPy's `.npy`. Nothing is ever unpickled."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from skydrip.imaging.errors import InputError
from skydrip.imaging.raster import MAX_CHANNELS, Samples

from ..source import InputFile, Scan, Streamed, bare_meaning, check_count, checked_spec

LONGEST_HEADER = 10_000
RUN_BYTES = 4096  # This much is read from each column at a time, if the file stores columns.


def read(source: InputFile) -> Streamed | list[Scan]:
    shape, by_columns, dtype = _header(source)
    start = source.file.tell()
    if dtype.hasobject:
        raise InputError("the array holds pickled Python objects; save it as numbers")
    frames, height, width, channels = _axes(shape)
    spec = checked_spec(width, height, channels, dtype)
    source.require(start + math.prod(shape) * dtype.itemsize)
    # A stored boolean may be any byte, which only a conversion makes 0 or 1.
    dtype = np.dtype("u1") if dtype.kind == "b" else dtype

    def rows(frame: int, top: int, bottom: int) -> Samples:
        first = (frame * height + top) * width * channels
        return source.array(start + first * dtype.itemsize, (bottom - top, width, channels), dtype)

    def columns(frame: int, top: int, bottom: int) -> Samples:
        block = np.empty((channels * width, bottom - top), dtype)
        for column, run in enumerate(block):
            first = (column * height + top) * frames
            run[:] = source.array(start + first * dtype.itemsize, (len(run), frames), dtype)[
                :, frame
            ]
        return block.reshape(channels, width, -1).T

    def scene(frame: int) -> Streamed:
        if by_columns:
            run = RUN_BYTES // dtype.itemsize
            return Streamed(spec, bare_meaning(spec), partial(columns, frame), run)
        return Streamed(spec, bare_meaning(spec), partial(rows, frame))

    if source.takes_frames and source.options.variable is None:
        check_count(frames)
        return [Scan(None, partial(scene, frame)) for frame in range(frames)]
    return scene(replace(source, kind=f"array, shaped {shape},").choose(frames, "frame"))


def _header(source: InputFile) -> tuple[tuple[int, ...], bool, np.dtype[np.generic]]:
    start = source.read(0, 12)
    first_version = start[6] == 1
    length = int.from_bytes(start[8:10] if first_version else start[8:12], "little")
    source.require(10 + length)
    if length > LONGEST_HEADER:
        raise InputError("the array's header is too long for plain numbers; save it as numbers")
    source.file.seek(8)
    if first_version:
        return np.lib.format.read_array_header_1_0(source.file)
    return np.lib.format.read_array_header_2_0(source.file)


def _axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return the numbers of frames, rows, columns and channels."""
    if len(shape) == 2:
        return (1, *shape, 1)
    if len(shape) == 3:
        is_stack = shape[2] > MAX_CHANNELS and 0 < shape[0] < min(shape[1:])
        return (*shape, 1) if is_stack else (1, *shape)
    if len(shape) == 4 and shape[0] > 0:
        return shape
    raise InputError(f"the array is shaped {shape}; give rows, columns and perhaps channels")
