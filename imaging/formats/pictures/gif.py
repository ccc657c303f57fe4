"""The frames of a GIF. Pillow unpacks each, but would not put them together as browsers do."""

import io
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..damage import damaged
from ..source import InputFile, check_count
from .canvas import Animation, Disposal, Patch, check_frame, drawn

SCREEN = struct.Struct("<6x2HB2x")  # Width, height and flags.
FRAME = struct.Struct("<4HB")  # Left, top, width, height and flags.
CONTROL = struct.Struct("<BHB")  # Flags, hundredths of a second, and the transparent index.
CONTROL_START = b"\xf9\x04"
DISPOSALS = {2: Disposal.CLEAR, 3: Disposal.RESTORE, 4: Disposal.RESTORE}


class _Entry(NamedTuple):
    control: bytes
    start: int  # The frame's description starts here.
    end: int


def animation_of(source: InputFile) -> Animation:
    screen = source.read(0, SCREEN.size)
    width, height, flags = SCREEN.unpack(screen)
    shared = screen[-3:] + source.read(SCREEN.size, _palette_bytes(flags))
    entries = list(_entries(source, SCREEN.size + _palette_bytes(flags)))
    if not entries:
        raise damaged("GIF", "it has no frames")
    # Browsers make room for the first frame, and crop the others.
    left, top, across, down, _ = FRAME.unpack(source.read(entries[0].start, FRAME.size))
    width, height = max(width, left + across), max(height, top + down)
    check_frame(width, height)

    def patches() -> Iterator[Patch]:
        return (_patch(source, shared, entry) for entry in entries)

    return Animation(len(entries), width * height, lambda: drawn(width, height, patches()))


def _entries(source: InputFile, place: int) -> Iterator[_Entry]:
    """Find the frames. Pillow would take a cut between frames for the end."""
    control, count = bytes(CONTROL.size), 0
    while (block := source.read(place, 1)) != b";":
        start = place = place + 1
        if block == b",":
            left, top, across, down, flags = FRAME.unpack(source.read(place, FRAME.size))
            check_frame(left + across, top + down)
            place += FRAME.size + _palette_bytes(flags)
        elif block != b"!":
            continue  # Some writers leave stray bytes between blocks.
        elif source.read(place, 2) == CONTROL_START:
            control = source.read(place + 2, CONTROL.size)
        place += 1  # The size of the first codes, or the kind of extension.
        while length := source.read(place, 1)[0]:
            place += 1 + length
        place += 1
        if block == b",":
            check_count(count := count + 1)
            yield _Entry(control, start, place)
            control = bytes(CONTROL.size)


def _patch(source: InputFile, shared: bytes, entry: _Entry) -> Patch:
    """Unpack a frame as a GIF of its own."""
    from PIL.GifImagePlugin import GifImageFile

    stored = source.read(entry.start, entry.end - entry.start)
    left, top, *_ = FRAME.unpack_from(stored)
    start = b"GIF89a" + stored[4:8] + shared + b"!" + CONTROL_START + entry.control + b"\0"
    image = GifImageFile(io.BytesIO(start + b"," + bytes(4) + stored[4:] + b";"))
    flags, delay, _ = CONTROL.unpack(entry.control)
    disposal = DISPOSALS.get(flags >> 2 & 7, Disposal.KEEP)
    return Patch(np.asarray(image.convert("RGBA")), left, top, 10 * delay, disposal, blends=True)


def _palette_bytes(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0
