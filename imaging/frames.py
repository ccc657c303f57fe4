"""Moving pictures, a frame at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .raster import Scene


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture of a clip.

    A scan has its time in its meaning. A frame of a video or an animation has `at` instead.
    """

    scene: Scene
    at: int | None = None  # Milliseconds from the clip's start.
    lasts: int | None = None  # This is in milliseconds, and is given with `at`.


@dataclass(frozen=True, eq=False)
class Clip:
    """Frames in order of time. A scene can be read only until the next frame is taken."""

    frames: Callable[[], Iterator[Frame]]
    count: int  # For a video that is being read, this is an estimate.
    video: bool = False  # A video is played as it arrives, and not sharpened as a whole.
    notes: tuple[str, ...] = ()  # What the user should be told, such as that sound is left out.
