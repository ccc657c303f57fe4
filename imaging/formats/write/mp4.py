"""H.264 in MP4, as browsers play it: 4:2:0, 8 bits, and the index at the front."""

from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import Colorspace, Interpolation, VideoReformatter

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.raster import Samples

from ..video.container import MAX_FRAME_PIXELS
from .playing import Shown

MAX_SIDE = 16_384
TICK = Fraction(1, 1000)
ROUNDING = Interpolation.BICUBIC | Interpolation.ACCURATE_RND
SETTINGS = {
    "crf": "14",  # Little is to be lost of what has cost so much airtime.
    "preset": "faster",
    "bf": "0",  # Frames out of order would blur the uneven durations.
    "colorspace": "bt709",
    "color_primaries": "bt709",
    "color_trc": "iec61966-2-1",
    "color_range": "tv",
}


def write(pictures: Iterator[Shown], path: Path) -> None:
    first = next(pictures)
    height, width, _ = _flat(first.colours).shape
    if max(width, height) > MAX_SIDE or width * height > MAX_FRAME_PIXELS:
        raise LimitError(
            f"an MP4 may have {MAX_FRAME_PIXELS:,} pixels a frame and {MAX_SIDE:,} on a side; "
            "give --size or --region"
        )
    reformatter, at = VideoReformatter(), 0
    durations: deque[int] = deque()
    try:
        with av.open(f"file:{path}", "w", "mp4", {"movflags": "+faststart"}) as container:
            stream = container.add_stream("libx264", Fraction(1000, first.lasts), SETTINGS)
            stream.width, stream.height, stream.pix_fmt = width, height, "yuv420p"
            stream.time_base = stream.codec_context.time_base = TICK

            def encode(frame: av.VideoFrame | None) -> None:
                for packet in stream.encode(frame):
                    packet.duration = durations.popleft()
                    container.mux(packet)

            for colours, lasts in chain([first], pictures):
                frame = reformatter.reformat(
                    av.VideoFrame.from_ndarray(_flat(colours), "rgb24"),
                    format="yuv420p",
                    dst_colorspace=Colorspace.ITU709,
                    dst_color_range="MPEG",
                    interpolation=ROUNDING,
                )
                frame.pts, frame.time_base = at, TICK
                at += lasts
                durations.append(lasts)
                encode(frame)
            encode(None)
    except av.FFmpegError as error:
        if isinstance(error, OSError):
            raise
        raise InputError(f"FFmpeg cannot write this loop ({error.strerror}); use .gif") from error


def _flat(colours: Samples) -> Samples:
    """Lay a picture over black. An odd side repeats its last pixels, since 4:2:0 has none."""
    rgb, alpha = colours[..., :3], colours[..., 3:]
    if alpha.min() < 255:
        rgb = (rgb.astype(np.uint16) * alpha // 255).astype(np.uint8)
    return np.pad(rgb, ((0, rgb.shape[0] % 2), (0, rgb.shape[1] % 2), (0, 0)), "edge")
