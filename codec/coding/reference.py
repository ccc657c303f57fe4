"""A reference chain says what a client holds of earlier GOPs, so that they can predict the next.

A predicted GOP is a picture of its own, and may be the reference of the next. A server keeps
nothing that a client cannot state again, so a chain goes back to a GOP that was not predicted.
"""

import hashlib
from typing import NamedTuple

from ..progression.held_ranges import (
    check_regions,
    read_held_ranges,
    read_region,
    write_held_ranges,
    write_region,
)
from ..progression.holdings import Holdings
from ..progression.relevance import plane_ranges_for
from ..progression.view import View
from ..syntax.header import Header
from ..syntax.varint import Reader, varints
from .prediction import Scope
from .source import IDENTITY_SIZE

LONGEST_CHAIN = 15
_MOST_RANGES = 8
_NAMED_BY = 4  # A request has this many bytes of an identity.


class ReferenceStep(NamedTuple):
    """One entry of a reference chain, which leads from one GOP to the next."""

    scope: Scope
    ranges: bytes

    def holdings(self, header: Header) -> Holdings:
        reader = Reader(self.ranges, "the request")
        ranges = read_held_ranges(header, reader)
        check_regions(reader, header.bounds, [self.scope.region])
        if len(ranges) > _MOST_RANGES or not self.scope.fits(header):
            raise reader.damaged("its basis is too large")
        return Holdings(header).plus(ranges)

    def identity(self, before: bytes, gop: bytes, motion: bytes) -> bytes:
        """Return the identity of the predicted GOP."""
        named = before + gop + ReferenceChain(b"", (self,)).to_bytes() + motion
        return hashlib.sha256(named).digest()[:IDENTITY_SIZE]


class ReferenceChain(NamedTuple):
    before: bytes  # It is the identity of the last step's reference picture, or a prefix of it.
    steps: tuple[ReferenceStep, ...]  # The oldest comes first.

    @classmethod
    def on(
        cls, identity: bytes, holdings: Holdings, own: "ReferenceChain | None", view: View
    ) -> "ReferenceChain | None":
        """Return the chain for a view of the GOP after a held one, or None if there can be none.

        `own` is the held GOP's own chain.
        """
        header, steps = holdings.header, own.steps if own else ()
        if header.is_palette or len(steps) == LONGEST_CHAIN or not view.overlaps(header):
            return None
        sweep = view.sweep(header)._replace(emphases=(), frames=0)
        scope, ranges = Scope(*sweep[:2]), plane_ranges_for(holdings, sweep)[:_MOST_RANGES]
        if not (ranges and scope.fits(header)):
            return None
        return cls(identity, (*steps, ReferenceStep(scope, write_held_ranges(header, ranges))))

    def to_bytes(self, whole: bool = False) -> bytes:
        """Write the chain. A request needs only enough of the identity to reveal a wrong guess."""
        data, last = self.before[: IDENTITY_SIZE if whole else _NAMED_BY], None
        data += varints(len(self.steps))
        for scope, ranges in self.steps:
            data += varints(2 * len(ranges) + (scope != last))
            data += write_region(scope.region) + varints(scope.reduce) if scope != last else b""
            data, last = data + ranges, scope
        return data

    @classmethod
    def read(cls, reader: Reader, whole: bool = False) -> "ReferenceChain":
        before, scope = reader.take(IDENTITY_SIZE if whole else _NAMED_BY), None
        steps = []
        for _ in range(reader.number(LONGEST_CHAIN) or 1):
            length, scoped = divmod(reader.number(), 2)
            if scoped:
                scope = Scope(read_region(reader), reader.number(32))
            if scope is None:
                raise reader.damaged("its basis has no region")
            steps.append(ReferenceStep(scope, reader.take(length)))
        return cls(before, tuple(steps))
