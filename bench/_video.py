"""Frames of luma, as our clips and through ffmpeg's x264 and libaom."""

import shutil
import subprocess
import sys

import numpy as np

from skydrip.codec import Clip, Frame, Raster
from skydrip.imaging.raster import Samples

from .results import psnr

_X264 = "libx264 -preset veryslow -tune psnr -bsf:v filter_units=remove_types=6 -f h264"
_AV1 = "libaom-av1 -cpu-used 4 -tune psnr -b:v 0 -f obu"
CODECS = {"x264": _X264, "AV1": _AV1}  # x264 loses the note in which it lists its settings.


def clip_of(frames: Samples) -> Clip:
    listed = [Frame(Raster(frame)) for frame in frames]
    return Clip(listed.__iter__, len(listed))


def samples_of(clip: Clip | None) -> Samples:
    assert clip
    return np.array([np.vstack([*frame.scene.strips()])[..., 0] for frame in clip.frames()])


def ffmpeg(arguments: str, data: bytes) -> bytes:
    if not (program := shutil.which("ffmpeg")):
        sys.exit("this part needs ffmpeg with libx264 and libaom; install it")
    command = [program, "-v", "error", *arguments.split(), "-"]
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout


def encode(frames: Samples, codec: str, quality: int, rate: int = 25) -> bytes:
    """Flat chroma costs next to nothing, and spares the luma any change of range."""
    count, height, width = frames.shape
    chroma = np.full((count, height * width // 2), 128, np.uint8)
    raw = np.hstack([frames.reshape(count, -1), chroma]).tobytes()
    source = f"-f rawvideo -pix_fmt yuv420p -s {width}x{height} -r {rate} -i -"
    return ffmpeg(f"{source} -threads 1 -crf {quality} -c:v {CODECS[codec]}", raw)


def curve(frames: Samples, codec: str, qualities: tuple[int, ...], rate: int = 25) -> np.ndarray:
    """Rows of (bytes, decibels), from the coarsest quality, which is the largest number."""
    rows, kind = [], CODECS[codec].split()[-1]
    for quality in sorted(qualities, reverse=True):
        stream = encode(frames, codec, quality, rate)
        raw = ffmpeg(f"-f {kind} -i - -fps_mode passthrough -f rawvideo -pix_fmt yuv420p", stream)
        luma = np.frombuffer(raw, np.uint8).reshape(len(frames), -1)[:, : frames[0].size]
        rows.append((len(stream), psnr(luma.reshape(frames.shape), frames)))
    return np.array(rows)
