"""The link in virtual time, where an hour of airtime takes a fraction of a second."""

import math

from .link import Link


class VirtualLink(Link):
    """A link whose clock, `now`, starts at zero and moves only when told to."""

    def advance(self, until: float | None = None) -> bool:
        """Jump to the next delivery, drop or end of an outage, and return True.

        If none comes by the time `until`, jump there and return False. With no `until`, an idle
        link returns False at once and waits for no drop, so `while link.advance()` always ends.
        """
        limit = math.inf if until is None else until
        while self.next_event <= limit:
            if limit == math.inf and self.idle:
                return False
            if self.step():
                return True
        self.now = max(self.now, limit)
        return False
