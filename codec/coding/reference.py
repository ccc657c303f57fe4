"""What a client says that it holds of earlier groups, to have the next one coded given that.

A group so coded is a picture of its own, a variant, and may be the basis of the next. A server
keeps nothing that a client cannot restate, so a basis goes back to a group that was sent alone.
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
_NAMED_BY = 4  # Bytes of an identity.


class ReferenceStep(NamedTuple):
    """From one group to the next."""

    scope: Scope
    ranges: bytes

    def holdings(self, header: Header) -> Holdings:
        reader = Reader(self.ranges, "the request")
        ranges = read_held_ranges(header, reader)
        check_regions(reader, header.bounds, [self.scope.region])
        if len(ranges) > _MOST_RANGES or not self.scope.fits(header):
            raise reader.damaged("its basis is too large")
        return Holdings(header).plus(ranges)

    def identity(self, before: bytes, group: bytes, motion: bytes) -> bytes:
        """Of the variant."""
        named = before + group + ReferenceChain(b"", (self,)).to_bytes() + motion
        return hashlib.sha256(named).digest()[:IDENTITY_SIZE]


class ReferenceChain(NamedTuple):
    before: bytes  # The identity of the picture that the last rung starts from, or a start of it.
    steps: tuple[ReferenceStep, ...]  # The oldest first.

    @classmethod
    def on(
        cls, identity: bytes, holdings: Holdings, own: "ReferenceChain | None", view: View
    ) -> "ReferenceChain | None":
        """For a view of the group after a held one, which has `own` basis. None if it cannot be."""
        header, steps = holdings.header, own.steps if own else ()
        if header.is_palette or len(steps) == LONGEST_CHAIN or not view.overlaps(header):
            return None
        sweep = view.sweep(header)._replace(emphases=(), frames=0)
        scope, ranges = Scope(*sweep[:2]), plane_ranges_for(holdings, sweep)[:_MOST_RANGES]
        if not (ranges and scope.fits(header)):
            return None
        return cls(identity, (*steps, ReferenceStep(scope, write_held_ranges(header, ranges))))

    def to_bytes(self, whole: bool = False) -> bytes:
        """A request needs only enough of the identity to tell a wrong guess."""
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
