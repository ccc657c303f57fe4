"""What a JPIP server would have to send: one session, precinct data-bins, nothing twice.

OpenJPIP cannot serve it: it needs an index that OpenJPEG 2.5 leaves empty.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image

from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

from ..results import psnr
from .codestream import Codestream, Layout
from .plan import Briefing, Disc, Look, exchange

# Precincts of 16 to 128 and layers 1 to 3 dB apart were tried, and none gained 1% on these.
VIEWS = Layout(reversible=False, precincts=(64, 32), layers=tuple(range(32, 50, 2)))
EXACT = Layout(reversible=True, precincts=(32, 16), layers=())

_KIND = "image/jpp-stream"
_CHANNEL = "cid=12345678"
_END_OF_RESPONSE = 3
_HEADER_MESSAGES = 6 + 4 + 1  # Of the main header and the empty tile header; and a change of class.
_REACH = 4  # Of the filter that moves a low-pass band onto the truth's grid.


def message_head(precinct: int, offset: int, length: int) -> int:
    """Three numbers of seven bits a byte. The first also holds three flags."""
    bits = precinct.bit_length() + 3, offset.bit_length(), length.bit_length()
    return sum(max(1, -(-count // 7)) for count in bits)


class Channel:
    """A client's cache of one code stream. Its methods return the bytes that they cost."""

    def __init__(self, stream: Codestream, disc: Disc) -> None:
        self._stream, self._disc = stream, disc
        self._held: dict[int, int] = {}

    def look(self, look: Look, decibels: float) -> int:
        """The most useful packets first, stopping at the first one that is enough."""
        shares = self._stream.precincts(look.shown, look.halvings)
        order = [
            (precinct, depth)
            for precinct in sorted(shares)
            for depth in range(self._held.get(precinct, 0) + 1, self._stream.layers + 1)
        ]
        # A layer's bytes are worth about half those of the one before, and less again where
        # part of their precinct lies outside the window.
        order.sort(key=lambda packet: packet[1] - math.log2(shares[packet[0]]))

        def enough(count: int) -> bool:
            held = self._held | dict(order[:count])
            return _quality(self._stream, self._disc, held, look) >= decibels

        if (count := bisect_left(range(len(order) + 1), True, key=enough)) > len(order):
            raise AssertionError(f"the code stream's layers end short of {decibels:.2f} dB")
        return self._receive(look, dict(order[:count]))

    def exact(self, area: Rect) -> int:
        """With the drop, which costs only the request again."""
        wanted = dict.fromkeys(self._stream.precincts(area, 0), self._stream.layers)
        cost = self._receive(Look(area, 0), wanted) + self._receive(Look(area, 0), {})
        shown = self._stream.decode(self._held, area, 0)
        if not np.array_equal(shown, self._disc.samples[area.slices]):
            raise AssertionError("the precincts charged for do not make the region exact")
        return cost

    def _receive(self, look: Look, wanted: dict[int, int]) -> int:
        """One message for each precinct, and none if its new packets are all empty."""
        target, more, body = _CHANNEL, "", _END_OF_RESPONSE
        if not self._held:
            target, more = "target=disc&cnew=http&type=jpp-stream", f"JPIP-cnew: {_CHANNEL}\r\n"
            body += len(self._stream.header) + _HEADER_MESSAGES
        for precinct, asked in wanted.items():
            lengths = [len(packet) for packet in self._stream.packets[precinct]]
            have, depth = self._held.get(precinct, 0), asked
            while depth > have and lengths[depth - 1] == 1:
                depth -= 1
            if length := sum(lengths[have:depth]):
                body += message_head(precinct, sum(lengths[:have]), length) + length
                self._held[precinct] = depth
        height, width = self._disc.level(look.halvings).shape
        shown = look.shown
        window = (
            f"fsiz={width},{height}&roff={shown.left},{shown.top}&rsiz={shown.width},{shown.height}"
        )
        return exchange(f"/jpip?{target}&{window}&len={body}", _KIND, body, more) + body


def _quality(stream: Codestream, disc: Disc, held: dict[int, int], look: Look) -> float:
    """A low-pass band is not a Lanczos reduction, so it is judged by whichever is kinder."""
    shown = stream.decode(held, look.area, look.halvings)
    if not look.halvings:
        return psnr(shown, disc.truth(look))
    return max(
        psnr(_centred(shown, look.halvings), disc.truth(look)), psnr(shown, _band(stream, look))
    )


@cache
def _band(stream: Codestream, look: Look) -> Samples:
    whole = dict.fromkeys(stream.precincts(look.shown, look.halvings), stream.layers)
    return stream.decode(whole, look.area, look.halvings)


def _centred(band: Samples, halvings: int) -> Samples:
    """A low-pass sample sits on the first pixel that it stands for, and not amid them."""
    start = _REACH + 0.5 - 0.5 / (1 << halvings)
    height, width = band.shape
    padded = Image.fromarray(np.pad(band, _REACH, "edge"))
    box = start, start, start + width, start + height
    return np.asarray(padded.resize((width, height), Image.Resampling.LANCZOS, box=box))


class Server:
    """Two code streams cost JPIP less than one: what the 9/7 wavelet saves in the views is more
    than the exact region loses by starting from nothing."""

    def __init__(self, disc: Disc, folder: Path) -> None:
        self._disc = disc
        self._views, self._exact = (Codestream(disc.samples, way, folder) for way in (VIEWS, EXACT))

    def cost(self, briefing: Briefing, decibels: Sequence[float]) -> list[int]:
        """For each step."""
        channel = Channel(self._views, self._disc)
        steps = [channel.look(*wanted) for wanted in zip(briefing.looks, decibels, strict=True)]
        return [*steps, Channel(self._exact, self._disc).exact(briefing.exact)]
