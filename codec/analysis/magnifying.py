"""Magnifies rasters and clips by any whole factor. What is missing stays missing."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import islice

import numpy as np

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.raster import Raster, RasterSpec, Scene
from skydrip.imaging.rect import Rect

from ..ingest.infill import without_holes
from ..pyramids.magnifier import MARGIN, TOLERANCE, double
from ..pyramids.similarity import Reals

FACTORS = range(2, 17)
MAX_SAMPLES = 1 << 27  # It limits the picture once it is doubled as far as the factor, or past it.
MAX_SAMPLES_IN_TIME = 1 << 22  # It limits a frame in the same way.
_RUN = 10  # This many frames are doubled at once.


def magnify(scene: Scene, factor: int = 2, *, pure: bool = False) -> Raster:
    """Enlarge a picture by `factor`, and synthesise the new detail.

    `pure` uses every formula of self-similarity, however poorly it fits.
    """
    _check(scene.form, factor, MAX_SAMPLES, "crop it")
    source = _loaded(scene)
    components = _components(source)
    for _ in range(_doublings(factor)):
        components = [double(component, np.inf if pure else TOLERANCE) for component in components]
    return _raster(components, source, factor)


def magnify_clip(clip: Clip, factor: int = 2, *, time: bool = True, pure: bool = False) -> Clip:
    """Enlarge a clip. With `time`, it gets `factor` times as many frames, made as they are read."""
    if not time or clip.count == 1:

        def each_alone() -> Iterator[Frame]:
            for frame in clip.frames():
                yield replace(frame, scene=magnify(frame.scene, factor, pure=pure))

        return replace(clip, frames=each_alone)
    return replace(clip, frames=lambda: _in_time(clip, factor, pure), count=factor * clip.count)


def _doublings(factor: int) -> int:
    return (factor - 1).bit_length()


def _check(form: RasterSpec, factor: int, limit: int, remedy: str) -> None:
    if factor not in FACTORS:
        raise InputError(f"the factor is {factor}; give {FACTORS[0]} to {FACTORS[-1]}")
    count = form.width * form.height * form.channels << 2 * _doublings(factor)
    if count > limit:
        raise LimitError(
            f"magnifying this picture takes {count:,} samples, past the limit of {limit:,}; "
            f"{remedy}{', or use a smaller factor' * (factor > 2)}"
        )
    form._replace(width=factor * form.width, height=factor * form.height).check()


def _loaded(scene: Scene) -> Raster:
    """Read a scene into memory, always with an axis of channels."""
    return Raster(np.concatenate(list(scene.strips())), scene.meaning)


def _components(source: Raster) -> list[Reals]:
    missing = source.meaning.missing(source.samples)
    return [without_holes(source.samples[..., n], missing[..., n]) for n in range(source.channels)]


def _narrowed(values: Reals, factor: int, axis: int) -> Reals:
    """Resample by area, from the power of two that was reached down to `factor`."""
    reached = 1 << _doublings(factor)
    if reached == factor:
        return values
    shares = np.eye(reached).repeat(factor, 1).reshape(reached, factor, reached).mean(2)
    lines = np.moveaxis(values, axis, -1)
    narrowed: Reals = lines.reshape(*lines.shape[:-1], -1, reached) @ shares
    return np.moveaxis(narrowed.reshape(*lines.shape[:-1], -1), -1, axis)


def _raster(components: list[Reals], source: Raster, factor: int) -> Raster:
    samples = source.samples.repeat(factor, 0).repeat(factor, 1)
    made = np.empty_like(samples)
    for channel, component in enumerate(components):
        values = _narrowed(_narrowed(component, factor, 0), factor, 1)
        if made.dtype.kind == "b":
            values = values.round().clip(0, 1)
        elif made.dtype.kind != "f":
            limits = np.iinfo(made.dtype)
            # The greatest 64-bit integer has no double, and the nearest is out of range.
            values = np.floor((values + 0.5).clip(limits.min, np.nextafter(limits.max + 1.0, 0)))
        made[..., channel] = values
    # A hole must not be filled, and a new sample must not be taken for a hole.
    np.copyto(
        samples, made, where=~(source.meaning.missing(samples) | source.meaning.missing(made))
    )
    whole = Rect(0, 0, source.width, source.height)
    meaning = source.meaning.of_part(whole, (samples.shape[0], samples.shape[1]))
    return Raster(samples[..., 0] if source.channels == 1 else samples, meaning)


def _in_time(clip: Clip, factor: int, pure: bool) -> Iterator[Frame]:
    waiting: deque[tuple[Frame, Raster]] = deque()

    def read() -> Iterator[Reals]:
        first = None
        for number, frame in enumerate(clip.frames(), 1):
            _check(frame.scene.form, factor, MAX_SAMPLES_IN_TIME, "give --no-time")
            if frame.scene.form != (first := first or frame.scene.form):
                raise InputError(
                    f"frame {number} is unlike the first in size or type; leave it out"
                )
            if frame.lasts is not None and frame.lasts < factor:
                raise InputError(f"frame {number} lasts only {frame.lasts} ms; give --no-time")
            waiting.append((frame, _loaded(frame.scene)))
            yield np.stack(_components(waiting[-1][1]))

    frames, before = read(), None
    for _ in range(_doublings(factor)):
        frames = _doubled(frames, np.inf if pure else TOLERANCE)
    while group := list(islice(frames, 1 << _doublings(factor))):
        frame, source = waiting.popleft()
        neighbours = (before, waiting[0][1].meaning.time if waiting else None)
        for number, components in enumerate(_narrowed(np.stack(group), factor, 0)):
            yield _timed(
                _raster(list(components), source, factor), frame, neighbours, number, factor
            )
        before = source.meaning.time


def _doubled(frames: Iterator[Reals], tolerance: float) -> Iterator[Reals]:
    """Double [channel, row, column] frames in size and rate. Runs overlap, so no join shows."""
    run, done = list(islice(frames, _RUN + MARGIN)), 0
    while done < len(run):
        channels = [double(channel, tolerance) for channel in np.stack(run, 1)]
        for number in range(2 * done, 2 * min(done + _RUN, len(run))):
            yield np.stack([channel[number] for channel in channels])
        if done + _RUN >= len(run):
            return
        run, done = [*run[done + _RUN - MARGIN :], *islice(frames, _RUN)], MARGIN


def _timed(
    raster: Raster, parent: Frame, neighbours: tuple[datetime | None, ...], number: int, factor: int
) -> Frame:
    """Time a new frame. A video's frames share their parent's duration.

    Scans are spaced evenly around their parent's time.
    """
    if parent.at is not None and parent.lasts is not None:
        start, end = (parent.lasts * each // factor for each in (number, number + 1))
        return Frame(raster, parent.at + start, end - start)
    if (time := raster.meaning.time) and any(neighbours):
        interval = min(abs(other - time) for other in neighbours if other)  # A gap stays a gap.
        time += interval * (2 * number + 1 - factor) / (2 * factor)
    return Frame(replace(raster, meaning=replace(raster.meaning, time=time)))
