"""The transform between frames and temporal subbands, and the gain of each subband."""

from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

from skydrip.imaging.rect import Rect

from ..kernels.constants import Ints
from .gop import GopLayout
from .motion import Window, add_moved

_IMPULSE = 256
_UNIT_BITS = (3 * _IMPULSE**4).bit_length()
LONGEST_TRAIL = 4  # A frame's own subband may be worth this many passes less than the frame.


def analyse_frames(gop: GopLayout, frames: list[Ints], level: int = 0) -> None:
    """Turn frames into subbands in place. Each is one whole level, as [channel, row, column]."""
    area = Rect(0, 0, frames[0].shape[2], frames[0].shape[1])
    for target, source, sixteenths, field in gop.steps:
        moved = Window(frames[source], area)
        add_moved(Window(frames[target], area), area, moved, field, level, sixteenths)


def synthesise_frames(
    gop: GopLayout,
    subband: Callable[[int, Rect], Ints],
    wanted: Iterable[int],
    place: tuple[int, Rect],
    bounds: Rect,
) -> dict[int, Ints]:
    """Rebuild an area of some frames at one level. A sample never depends on the area chosen."""
    level, area = place
    needs = dict.fromkeys(wanted, area)
    frames, undone = list(needs), []
    for step in gop.steps:
        if (need := needs.get(step.target)) is not None:
            undone.append((step, need))
            read = step.field.reads(need, level, bounds)
            needs[step.source] = read | needs.get(step.source, read)
    windows = {number: Window(subband(number, need), need) for number, need in needs.items()}
    for (target, source, sixteenths, field), need in reversed(undone):
        add_moved(windows[target], need, windows[source], field, level, -sixteenths)
    return {number: windows[number].components[:, *area.inside(needs[number])] for number in frames}


@lru_cache(maxsize=64)
def _responses(gop: GopLayout) -> Ints:
    """Return what an impulse in each subband makes of a still scene, as [frame, subband]."""
    values = _IMPULSE * np.eye(gop.frames, dtype=np.int32)
    for target, source, sixteenths, _ in reversed(gop.steps):
        values[target] += values[source] * -sixteenths + 8 >> 4
    return values


def gains(gop: GopLayout, frames: Iterable[int]) -> dict[int, int]:
    """Return the subbands that some frames need, each with its gain over a still in passes."""
    energies = np.square(_responses(gop)[list(frames)], dtype=np.int64).sum(axis=0).tolist()
    return {
        subband: (3 * energy**2).bit_length() - _UNIT_BITS
        for subband, energy in enumerate(energies)
        if energy
    }


def sources(gop: GopLayout, frames: Iterable[int], region: Rect, bounds: Rect) -> dict[int, Rect]:
    """Return the region of each subband that predicts a region of some frames, given the motion."""
    regions = dict.fromkeys(frames, region)
    for target, source, sixteenths, field in gop.steps if region != bounds else ():
        if sixteenths < 0 and target in regions:
            moved = (field.moved_area(regions[target]) | region) & bounds
            regions[source] = moved | regions.get(source, region)
    return regions
