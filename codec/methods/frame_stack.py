"""The frames that a method codes, gathered into one array, and their times."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import Raster, RasterSpec, Samples, Scene

from ..syntax.gop import EPOCH, MILLISECOND, Timing, milliseconds
from . import find
from .envelope import MOST_FRAMES, TYPES

_INSTEAD = "leave out --method, as the default codec"


class FrameStack(NamedTuple):
    samples: Samples  # [frame, row, column, channel]
    form: RasterSpec
    meaning: Meaning
    timing: Timing  # A still's time is in its meaning instead.


def gather(source: Scene | Clip, name: str) -> FrameStack:
    """Read all of a picture or a loop, unless the method cannot hold it."""
    frames: list[Frame] = []
    components: list[Samples] = []
    for frame in source.frames() if isinstance(source, Clip) else [Frame(source)]:
        frames.append(frame)
        if len(frames) > 1 and not find(name).loops:
            raise InputError(
                f"{name} codes single pictures; give one, use context-bitplane, "
                "or leave out --method"
            )
        if len(frames) > MOST_FRAMES:
            raise LimitError(
                f"{name} holds at most {MOST_FRAMES:,} frames; give fewer, or {_INSTEAD} holds more"
            )
        if _kind(frame) != _kind(frames[0]):
            raise InputError(
                f"frame {len(frames)} is unlike the first in size, type, place or timing; "
                f"drop it, or {_INSTEAD} takes any series"
            )
        components.append(_samples(frame.scene, name, len(frames)))
    if not frames:
        raise InputError("there are no frames; give at least one")
    form, meaning = frames[0].scene.form, frames[0].scene.meaning
    if len(frames) == 1:
        return FrameStack(components[0][None], form, meaning, Timing())
    return FrameStack(np.stack(components), form, replace(meaning, time=None), _timing(frames))


def _kind(frame: Frame) -> str:
    """Return what all frames must share. It is text, since a fill may be NaN.

    It leaves out a reflectance's factor, which drifts from scan to scan.
    """
    meaning = frame.scene.meaning
    bands = [replace(band, kappa=None) for band in meaning.bands]
    timed = frame.at is None, meaning.time is None
    return repr((frame.scene.form, meaning.colours, meaning.grid, bands, timed))


def _samples(scene: Scene, name: str, frames: int) -> Samples:
    (width, height, channels, dtype), most = scene.form, find(name).max_samples
    if dtype not in TYPES:
        raise InputError(
            f"{name} holds integers of 8 or 16 bits, not {dtype}; {_INSTEAD} holds any samples"
        )
    if (count := width * height * channels * frames) > most:
        what = "the picture has" if frames == 1 else f"the first {frames:,} frames have"
        raise LimitError(
            f"{what} {count:,} samples, past {name}'s limit of {most:,}; "
            f"{'crop it' if frames == 1 else 'give fewer'}, or {_INSTEAD} holds far more"
        )
    samples = np.concatenate(list(scene.strips()))
    if missing := int(scene.meaning.missing(samples).sum()):
        raise InputError(
            f"{name} cannot mark missing samples, and the picture has {missing:,}; "
            f"{_INSTEAD} keeps them"
        )
    return samples


def _timing(frames: list[Frame]) -> Timing:
    if (last := frames[-1]).at is not None:
        timing = Timing(tuple(frame.at or 0 for frame in frames), last.at + (last.lasts or 0))
    else:
        times = (frame.scene.meaning.time for frame in frames)
        timing = Timing(tuple(milliseconds(time) for time in times if time))
    if list(timing.times) != sorted(timing.times):
        raise InputError("the frames are out of order; give them from the earliest to the latest")
    return timing


def replay(pictures: list[Raster], timing: Timing) -> tuple[Raster, Clip | None]:
    """Return the last picture, and the loop if there are several."""
    times, end = timing
    if end is not None:
        spells = zip(pictures, pairwise((*times, end)), strict=True)
        frames = [Frame(picture, at, until - at) for picture, (at, until) in spells]
    else:
        if times:
            pictures = [_dated(*pair) for pair in zip(pictures, times, strict=True)]
        frames = [Frame(picture) for picture in pictures]
    return pictures[-1], Clip(frames.__iter__, len(frames)) if len(frames) > 1 else None


def _dated(picture: Raster, time: int) -> Raster:
    return Raster(picture.samples, replace(picture.meaning, time=EPOCH + time * MILLISECOND))
