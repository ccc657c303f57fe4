"""What a method is given and what it returns. `container.py` does all the rest."""

from collections.abc import Callable
from typing import NamedTuple

from .colour import ORTHONORMAL, Colour, Components
from .options import Option, Options

MAX_SAMPLES = 1 << 24  # A method holds its picture in memory, several times over.


class PictureSpec(NamedTuple):
    """What both ends know of the picture."""

    width: int
    height: int
    channels: int
    peak: int  # Samples ran from 0 to this, at most 65,535, before the colour transform.
    # Each is the effect on the picture of an error of 1 in a component, relative to the first.
    gains: tuple[float, ...]
    coloured: bool  # The first three components are brightness and two signed colour differences.
    frames: int = 1

    @property
    def shape(self) -> tuple[int, ...]:
        """The components' shape. A loop's is [channel, frame, row, column]."""
        return self.channels, *[self.frames] * (self.frames > 1), self.height, self.width


class Payload(NamedTuple):
    """A method's bytes. They may be forged, so a decoder bounds every index and count in them."""

    data: bytes
    # If set, this is only a prefix, perhaps empty. Only a progressive method is given one.
    cut: bool


class Method(NamedTuple):
    """`encode` gets the most bytes that its payload may take: 0 or more, or None for no limit.

    If nothing fits, it returns its smallest payload, and the user is told that size.
    `decode` may return components of another size, as for a `scale` option, within `max_samples`.
    """

    encode: Callable[[Components, PictureSpec, Options, int | None], bytes]
    decode: Callable[[Payload, PictureSpec, Options], Components]
    options: tuple[Option, ...] = ()
    colour: Colour = ORTHONORMAL
    # It is lossless given no budget. If not, a budget or a QUALITY option is required.
    lossless: bool = False
    progressive: bool = False  # Any prefix of the payload decodes.
    max_samples: int = MAX_SAMPLES  # It limits pixels times channels times frames.
    loops: bool = False  # It takes several frames at once.
