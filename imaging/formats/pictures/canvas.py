"""Draw an animation's partial frames over one another, as browsers do."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from itertools import islice
from typing import NamedTuple

import numpy as np

from skydrip.imaging.errors import LimitError
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.raster import Raster, Samples, check_size

from ..source import MAX_CLIP_PIXELS, InputFile, check_count

MAX_FRAME_PIXELS = 178_000_000  # Pillow's own limit, which it applies to these formats.
IGNORED_DELAY, USUAL_DELAY = 10, 100  # Browsers show a frame of up to 10 ms for 100 ms.


class Disposal(Enum):
    """What becomes of a patch's rectangle before the next is drawn, numbered as in PNG."""

    KEEP = 0
    CLEAR = 1
    RESTORE = 2


class Patch(NamedTuple):
    colours: Samples  # RGBA.
    left: int
    top: int
    delay: int  # Milliseconds.
    disposal: Disposal
    blends: bool  # If not, it replaces what lies under it, even where it is transparent.


@dataclass(frozen=True)
class Animation:
    count: int
    pixels: int  # Of a frame.
    pictures: Callable[[], Iterator[tuple[Samples, int]]]  # RGBA, each with its delay.

    def wanted(self, source: InputFile) -> Raster | Clip:
        if source.takes_frames and source.options.variable is None and self.count > 1:
            return self._clip()
        index = source.choose(self.count, "frame")
        if (index + 1) * self.pixels > MAX_CLIP_PIXELS:
            raise LimitError(
                f"reaching that frame means drawing over {MAX_CLIP_PIXELS:,} pixels; "
                "save it as a still"
            )
        picture, _ = next(islice(self.pictures(), index, None))
        return Raster(picture[..., _channels([picture])])

    def _clip(self) -> Clip:
        check_count(self.count, self.pixels)
        channels = _channels(picture for picture, _ in self.pictures())

        def frames() -> Iterator[Frame]:
            at = 0
            for picture, delay in self.pictures():
                lasts = delay if delay > IGNORED_DELAY else USUAL_DELAY
                yield Frame(Raster(np.ascontiguousarray(picture[..., channels])), at, lasts)
                at += lasts

        return Clip(frames, self.count)


def check_frame(width: int, height: int) -> None:
    check_size(width, height)
    if width * height > MAX_FRAME_PIXELS:
        raise LimitError(
            f"the frame is {width:,} x {height:,}, past this format's limit of "
            f"{MAX_FRAME_PIXELS:,} pixels; convert it to PNG or TIFF"
        )


def drawn(width: int, height: int, patches: Iterable[Patch]) -> Iterator[tuple[Samples, int]]:
    """Yield the canvas after each patch, with its delay.

    The canvas starts transparent, whatever background colour the file names.
    """
    canvas = np.zeros((height, width, 4), np.uint8)
    for patch in patches:
        rows, columns, _ = patch.colours.shape
        area = canvas[patch.top : patch.top + rows, patch.left : patch.left + columns]
        colours = patch.colours[: area.shape[0], : area.shape[1]]
        before = area.copy()
        area[:] = _over(before, colours) if patch.blends and area.size else colours
        yield canvas.copy(), patch.delay
        if patch.disposal != Disposal.KEEP:
            area[:] = before if patch.disposal == Disposal.RESTORE else 0


def _over(under: Samples, colours: Samples) -> Samples:
    from PIL import Image

    return np.asarray(Image.alpha_composite(Image.fromarray(under), Image.fromarray(colours)))


def _channels(pictures: Iterable[Samples]) -> list[int] | int:
    """Return those channels of RGBA that some picture needs."""
    coloured = transparent = False
    for picture in pictures:
        coloured = coloured or bool((picture[..., 1:3] != picture[..., :1]).any())
        transparent = transparent or picture[..., 3].min() < 255
    if not coloured and not transparent:
        return 0
    return ([0, 1, 2] if coloured else [0]) + ([3] if transparent else [])
