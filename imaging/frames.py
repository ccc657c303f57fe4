"""Moving pictures, a frame at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .raster import Scene


@dataclass(frozen=True, eq=False)
class Frame:
    """A scan has its time in its meaning. A frame of a video or an animation has `at` instead."""

    scene: Scene
    at: int | None = None  # Milliseconds from the clip's start.
    lasts: int | None = None  # Milliseconds. Given with `at`.


@dataclass(frozen=True, eq=False)
class Clip:
    """Frames in order of time. A scene can be read only until the next frame is taken."""

    frames: Callable[[], Iterator[Frame]]
    count: int  # Of a video that is being read, an estimate.
    video: bool = False  # To be played as it arrives, rather than sharpened as a whole.
    notes: tuple[str, ...] = ()  # What the user should be told, such as that sound is left out.
