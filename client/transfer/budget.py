"""What a transfer has left to spend."""

import math
from typing import NamedTuple

from ..net.connection import Connection
from ..net.connector import Connector

_USUAL_REQUEST = bytes(20)


class Budget(NamedTuple):
    """Sizes are bytes."""

    room: float = math.inf
    request: int = 0  # Each turn takes this much beyond what its quota counts.
    coming: int = 0  # At most this much of the current answer is on its way.
    is_hurried: bool = False  # It is not known how far the transfer will get.

    @classmethod
    def of(cls, connector: Connector, connection: Connection, deadline: float) -> "Budget":
        room, transport = connector.room, connection.transport
        # Only a budget of bytes alone lets the newest frames' share be set aside in advance.
        is_hurried = math.isinf(room) or math.isfinite(deadline)
        if not transport.interactive:
            return cls(room, transport.cost(_USUAL_REQUEST), 0, is_hurried)
        # The overhead of an answer's messages pays for its request too.
        room -= 0 if connection.heard else connector.opening_cost
        return cls(room, 0, connection.at_risk, is_hurried)
