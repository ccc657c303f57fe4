"""Splits a clip into GOPs. Every choice here may change."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import Raster, RasterSpec, Scene

from ..syntax.gop import MOST_IN_GOP, MOST_SAMPLES, Timing, milliseconds
from ..syntax.header import Header
from . import Method, decompose
from .cascades import Keeper
from .gop import GopBatch
from .gop_motion import motion_between
from .passes import Description

__all__ = ["Batch", "Single", "batches", "motion_between", "same_run"]

# A viewer waits for a whole GOP of a video before it plays it, so GOPs are kept this short.
_VIDEO_MILLISECONDS = 2000


@runtime_checkable
class Batch(Protocol):
    """Frames that are stored together."""

    @property
    def frames(self) -> int: ...

    def decompose(self, keeper: Keeper, progress: Callable[[float], None]) -> Description: ...


class Single(NamedTuple):
    scene: Scene
    method: Method = "auto"
    frames: int = 1

    def decompose(self, keeper: Keeper, progress: Callable[[float], None]) -> Description:
        return decompose(self.scene, keeper, self.method, progress)


def _kind(form: RasterSpec, meaning: Meaning) -> object:
    """Return what the frames of a run share.

    It leaves out a reflectance's factor, which changes with the Sun's distance at every scan.
    """
    bands = tuple(repr(replace(band, kappa=None)) for band in meaning.bands)  # NaN may be a fill.
    return form, meaning.colours, meaning.grid, bands


def same_run(before: Header, after: Header) -> bool:
    kinds = [
        (
            _kind(RasterSpec(each.width, each.height, each.channels, each.dtype), each.meaning),
            each.timed_from_start,
            each.format,
        )
        for each in (before, after)
    ]
    return kinds[0] == kinds[1]


def _time(frame: Frame) -> int | None:
    time = frame.scene.meaning.time
    return frame.at if frame.at is not None or time is None else milliseconds(time)


def _joins(waiting: list[Frame], frame: Frame, video: bool) -> bool:
    first, last, scene = waiting[0], waiting[-1], frame.scene
    if _kind(first.scene.form, first.scene.meaning) != _kind(scene.form, scene.meaning):
        return False
    width, height, channels, _ = scene.form
    if len(waiting) == min(MOST_IN_GOP, MOST_SAMPLES // (width * height * channels)):
        return False
    start, before, now = _time(first), _time(last), _time(frame)
    if start is None or before is None or now is None:
        return before is now
    in_step = (last.at is None) == (frame.at is None) and now >= before
    return in_step and not (video and now - start >= _VIDEO_MILLISECONDS)


def batches(clip: Clip, method: Method = "auto") -> Iterator[Batch]:
    """Yield a clip's batches. Each must be decomposed before the next is taken."""
    waiting: list[Frame] = []
    for frame in clip.frames():
        scene = frame.scene
        scene.form.check()
        if waiting and not _joins(waiting, frame, clip.video):
            yield from _batches_of(waiting, method)
            waiting = []
        width, height, channels, _ = scene.form
        if frame.at is None and (clip.count == 1 or 2 * width * height * channels > MOST_SAMPLES):
            yield Single(scene, method)  # It may be too large for memory.
        else:
            samples = np.concatenate(list(scene.strips()))
            waiting.append(replace(frame, scene=Raster(samples, scene.meaning)))
    yield from _batches_of(waiting, method)


def _batches_of(frames: list[Frame], method: Method) -> Iterator[Batch]:
    if len(frames) > 1 or (frames and frames[0].at is not None):
        times = tuple(time for frame in frames if (time := _time(frame)) is not None)
        end = None if frames[-1].at is None else times[-1] + (frames[-1].lasts or 0)
        gop = GopBatch([frame.scene for frame in frames], Timing(times, end), method)
        if gop.coheres or end is not None:
            yield gop
            return
    # Stored separately, each frame gets a header that fits it.
    yield from (Single(frame.scene, method) for frame in frames)
