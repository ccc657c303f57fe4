"""Animations, videos and time series made for a test."""

import struct
from fractions import Fraction

import av
import numpy as np

from skydrip.imaging.formats import ReadOptions, open_clip
from skydrip.imaging.formats.reading import raster_of
from skydrip.imaging.frames import Frame
from tests.support.grid_files import netcdf_bytes


def frames_of(*paths, **options):
    """Each with its scene in memory."""
    with open_clip(paths, None, ReadOptions(**options)) as clip:
        return [Frame(raster_of(frame.scene), frame.at, frame.lasts) for frame in clip.frames()]


def stack_of(frames):
    return np.stack([frame.scene.samples for frame in frames])


def drifting(count, height=48, width=64, colour=False):
    """Smooth waves that move two pixels a frame."""
    time, y, x = np.ogrid[:count, :height, :width]
    planes = [128 + 50 * np.sin((x - 2 * time) / 9 + n) + 40 * np.cos(y / 7) for n in range(3)]
    return (np.stack(planes, -1) if colour else planes[0]).astype(np.uint8)


def write_video(path, frames, times=None, codec="libx264", layout="yuv420p", **more):
    """`times` are milliseconds. `more` has `sound`, `rotation`, `aspect` and muxer options."""
    sound, rotation, aspect = (more.pop(name, None) for name in ("sound", "rotation", "aspect"))
    with av.open(path, "w", options=more) as file:
        stream = file.add_stream(codec, 25)
        stream.height, stream.width = frames[0].shape[:2]
        stream.pix_fmt = layout
        if times:
            stream.codec_context.time_base = Fraction(1, 1000)
        if aspect:
            stream.codec_context.sample_aspect_ratio = aspect
        if rotation:
            stream.set_display_rotation(rotation)
        if sound:
            track = file.add_stream("aac", 8000, layout="mono")
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 1024), "f4"), "fltp", "mono")
            silence.sample_rate, silence.pts = 8000, 0
            file.mux(track.encode(silence) + track.encode())
        for number, samples in enumerate(frames):
            grey = "gray" if samples.itemsize == 1 else "gray16le"
            frame = av.VideoFrame.from_ndarray(samples, "rgb24" if samples.ndim == 3 else grey)
            frame.pts, frame.time_base = times[number] if times else 40 * number, Fraction(1, 1000)
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    return path


def write_scans(path, frames, minutes, west=10, **storage):
    """A NetCDF time series on a grid of degrees, from noon on 1 June 2024."""
    _, height, width = frames.shape
    variables = {
        "time": ("time", np.array(minutes, "f8"), {"units": "minutes since 2024-06-01 12:00"}),
        "lat": ("lat", 50.0 - np.arange(height)),
        "lon": ("lon", west + np.arange(width, dtype=float)),
        "rain": ("time lat lon", frames, {"units": "mm", "scale_factor": 0.5}),
    }
    path.write_bytes(netcdf_bytes(variables, **storage))
    return path


def gif_bytes(width, height, palette, patches):
    """A patch has `indices`, and perhaps `at`, `delay`, `disposal`, `clear` and `palette`."""

    def table(colours):
        return bytes(np.array(colours, np.uint8).ravel()).ljust(3 * 128, b"\0")

    data = b"GIF89a" + struct.pack("<2H3B", width, height, 0x86, 1, 0) + table(palette)
    for patch in patches:
        indices, own = np.array(patch["indices"], np.uint8), patch.get("palette")
        flags = patch.get("disposal", 0) << 2 | ("clear" in patch)
        data += b"!\xf9\4" + struct.pack(
            "<BHBx", flags, patch.get("delay", 10), patch.get("clear", 0)
        )
        place = (*patch.get("at", (0, 0)), *indices.shape[::-1])
        data += (
            b"," + struct.pack("<4HB", *place, 0x86 if own else 0) + (table(own) if own else b"")
        )
        # Codes of 8 bits, and a reset before each, so that nothing need be compressed.
        data += b"\7" + b"".join(bytes([2, 128, index]) for index in indices.ravel()) + b"\1\x81\0"
    return data + b";"
