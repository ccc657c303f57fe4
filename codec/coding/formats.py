"""The coded formats that this release reads, by version. A picture is coded in its own format.

A header's bytes do not state the format. The file, journal, pack or protocol around them does, and
the header object then carries it to the encoder, the decoder and the renderer.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from skydrip.imaging.errors import VersionError

from ..syntax.header import FIRST_FORMAT, Header
from ..syntax.varint import Reader
from .model import WEIGHTS_FILE, Weights, load_weights


class Format(NamedTuple):
    """All that differs from one format to another."""

    weights: Callable[[], Weights]  # It is called for every answer, so it must cache its result.


FORMATS = {FIRST_FORMAT: Format(cache(partial(load_weights, WEIGHTS_FILE, FIRST_FORMAT)))}
WRITTEN_FORMAT = FIRST_FORMAT  # The format that new pictures get.


def format_of(version: int, what: str = "the picture") -> Format:
    if version not in FORMATS:
        raise VersionError(f"{what} is in format {version}, which is unknown; upgrade Skydrip")
    return FORMATS[version]


def weights_of(header: Header) -> Weights:
    return format_of(header.format).weights()


def read_header(reader: Reader, version: int) -> Header:
    """Read a header in the format that its container states. An unknown format is refused."""
    format_of(version, reader.what)
    return Header.read(reader, version)


def require_format(header: Header, carried: int, carrier: str) -> None:
    """Refuse to send a picture that the receiver would take to be in the format `carried`."""
    if header.format != carried:
        raise VersionError(
            f"the picture is in format {header.format}, which {carrier} cannot carry; "
            "upgrade Skydrip"
        )
