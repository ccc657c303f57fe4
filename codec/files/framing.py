"""How packets follow one another in a `.drip` file and in an answer by mail."""

from ..coding.packets import Packet
from ..syntax.varint import varints


def framed(packet: Packet) -> bytes:
    """Put a varint before a packet: twice its length, plus 1 if it has samples."""
    return varints(2 * len(packet.data) + packet.of_samples) + packet.data
