"""A video's frames, decoded one at a time: upright, at their true times, reduced only if asked."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter

from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.raster import Raster, Samples

from ..source import InputFile, check_count
from .container import Track, open_track

USUAL_RATE = 25  # Frames a second, where a file says nothing.
SCALING = (
    Interpolation.LANCZOS
    | Interpolation.ACCURATE_RND
    | Interpolation.FULL_CHR_H_INT
    | Interpolation.BITEXACT  # A video then has one identity on every machine.
)
UNSEEN_STRETCH = 0.01


@dataclass(frozen=True)
class _Shaping:
    """The conversion of a decoded picture to samples."""

    reformatter: VideoReformatter
    box: tuple[int, int] | None
    aspect: Fraction  # A stored pixel's width, over its height.
    turn: tuple[int, int, bool]  # As in `orientation.TURNS`.
    layout: str  # An FFmpeg pixel format.
    first_channel: bool = False

    def size(self, picture: av.VideoFrame) -> tuple[int, int]:
        """Return a picture's size before it is turned. It is never enlarged."""
        width, height = picture.width, picture.height
        if not self.box:
            return width, height
        across, down = self.box[::-1] if self.turn[2] else self.box
        shown = width * self.aspect
        scale = min(Fraction(1), min(across, width) / shown, Fraction(down, height))
        return max(1, round(shown * scale)), max(1, round(height * scale))

    def samples(self, picture: av.VideoFrame) -> Samples:
        samples = self.reformatter.reformat(
            picture,
            *self.size(picture),
            self.layout,
            interpolation=SCALING,
            dst_color_range="JPEG",
        ).to_ndarray()
        rows, columns, transposed = self.turn
        samples = (samples[..., 0] if self.first_channel else samples)[::rows, ::columns]
        return np.array(samples.swapaxes(0, 1) if transposed else samples, order="C")


def read(source: InputFile, demuxer: str) -> Clip:
    options = source.options
    with open_track(source, demuxer) as track:
        count, seconds = track.extent()
    if options.rate:
        count = min(count, math.floor(seconds * options.rate) + 1)
    with open_track(source, demuxer) as track, closing(track.pictures()) as pictures:
        first = next(pictures)
        aspect = Fraction(track.stream.sample_aspect_ratio or 1)
        layout = _layout(first.format, options.grey)
        shaping = _Shaping(VideoReformatter(), options.size, aspect, _turn(first), layout)
        check_count(count, math.prod(shaping.size(first)), "shorten it, or give --size or --rate")
        notes = tuple(_notes(track, first.format, shaping))
        # Most codecs store grey as colour. The first colour that turns up ends the search.
        if layout == "rgb24" and _is_grey(shaping.samples(first)):
            grey = all(_is_grey(shaping.samples(picture)) for picture in pictures)
            shaping = replace(shaping, first_channel=grey)

    def frames() -> Iterator[Frame]:
        with open_track(source, demuxer) as track:
            yield from _frames(track, shaping, options.rate)

    return Clip(frames, count, video=True, notes=notes)


def _frames(track: Track, shaping: _Shaping, rate: float | None) -> Iterator[Frame]:
    """Yield the frames, or with a rate the first in each period. Each lasts until the next."""
    held: Raster | None = None
    since, period, end = 0, -1, 0
    for picture, start, stop in _timed(track):
        at, end = round(1000 * start), round(1000 * stop)
        # The half millisecond is for containers that round their times.
        own = math.floor((at + 0.5) * rate / 1000) if rate else at
        if own > period:
            if held:
                yield Frame(held, since, at - since)
            held, since, period = Raster(shaping.samples(picture)), at, own
    if held:
        yield Frame(held, since, max(1, end - since))


def _timed(track: Track) -> Iterator[tuple[av.VideoFrame, Fraction, Fraction]]:
    """Yield each picture with its start and end, in seconds from the first.

    The times go on even where the file's clock jumps back.
    """
    tick = Fraction(track.stream.time_base or 0)
    usual = 1 / Fraction(track.stream.guessed_rate or USUAL_RATE)
    origin: Fraction | None = None
    start = stop = Fraction(0)
    for picture in track.pictures():
        if picture.pts is None:
            start = stop
        else:
            if origin is None or picture.pts * tick - origin <= start:
                origin = picture.pts * tick - stop
            start = picture.pts * tick - origin
        stop = start + (max(0, picture.duration or 0) * tick or usual)
        yield picture, start, stop


def _layout(stored: av.VideoFormat, grey: bool) -> str:
    if stored.name.startswith("gray"):
        return "gray" if stored.components[0].bits <= 8 else "gray16le"
    return "gray" if grey else "rgb24"


def _turn(picture: av.VideoFrame) -> tuple[int, int, bool]:
    """Return the right angle that is nearest to the display matrix.

    That matrix takes x and y to ax + cy and bx + dy.
    """
    if (matrix := picture.side_data.get("DISPLAYMATRIX")) is None:
        return 1, 1, False
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
    transposed = abs(b) > abs(a)
    rows, columns = (c, b) if transposed else (d, a)
    return -1 if rows < 0 else 1, -1 if columns < 0 else 1, transposed


def _is_grey(samples: Samples) -> bool:
    return bool((samples[..., 1:] == samples[..., :1]).all())


def _notes(track: Track, stored: av.VideoFormat, shaping: _Shaping) -> Iterator[str]:
    if track.container.streams.audio:
        yield "the sound is left out"
    if track.container.streams.subtitles:
        yield "the subtitles are left out"
    if any(component.is_alpha for component in stored.components):
        yield "the video's transparency is left out"
    if (bits := stored.components[0].bits) > 8 and shaping.layout != "gray16le":
        yield f"the video's {bits} bits a sample are reduced to 8"
    if not shaping.box and abs(shaping.aspect - 1) > UNSEEN_STRETCH:
        yield "the video's pixels are not square, but will be shown so; --size corrects its shape"
