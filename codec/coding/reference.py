"""What a client says that it holds of earlier groups, to have the next one coded given that.

A group so coded is a picture of its own, a variant, and may be the basis of the next. A server
keeps nothing that a client cannot restate, so a basis goes back to a group that was sent alone.
"""

import hashlib
from typing import NamedTuple

from ..progression.held_ranges import (
    check_regions,
    read_claims,
    read_region,
    write_claims,
    write_region,
)
from ..progression.holdings import Holdings
from ..progression.relevance import plane_claims_for
from ..progression.view import View
from ..syntax.header import Header
from ..syntax.varint import Reader, varints
from .prediction import Scope
from .source import IDENTITY_SIZE

LONGEST_CHAIN = 15
_MOST_CLAIMS = 8
_NAMED_BY = 4  # Bytes of an identity.


class Rung(NamedTuple):
    """From one group to the next."""

    scope: Scope
    claims: bytes

    def holdings(self, header: Header) -> Holdings:
        reader = Reader(self.claims, "the request")
        claims = read_claims(header, reader)
        check_regions(reader, header.bounds, [self.scope.region])
        if len(claims) > _MOST_CLAIMS or not self.scope.fits(header):
            raise reader.damaged("its basis is too large")
        return Holdings(header).plus(claims)

    def identity(self, before: bytes, group: bytes, motion: bytes) -> bytes:
        """Of the variant."""
        named = before + group + Basis(b"", (self,)).to_bytes() + motion
        return hashlib.sha256(named).digest()[:IDENTITY_SIZE]


class Basis(NamedTuple):
    before: bytes  # The identity of the picture that the last rung starts from, or a start of it.
    rungs: tuple[Rung, ...]  # The oldest first.

    @classmethod
    def on(
        cls, identity: bytes, holdings: Holdings, own: "Basis | None", view: View
    ) -> "Basis | None":
        """For a view of the group after a held one, which has `own` basis. None if it cannot be."""
        header, rungs = holdings.header, own.rungs if own else ()
        if header.is_palette or len(rungs) == LONGEST_CHAIN or not view.overlaps(header):
            return None
        sweep = view.sweep(header)._replace(emphases=(), frames=0)
        scope, claims = Scope(*sweep[:2]), plane_claims_for(holdings, sweep)[:_MOST_CLAIMS]
        if not (claims and scope.fits(header)):
            return None
        return cls(identity, (*rungs, Rung(scope, write_claims(header, claims))))

    def to_bytes(self, whole: bool = False) -> bytes:
        """A request needs only enough of the identity to tell a wrong guess."""
        data, last = self.before[: IDENTITY_SIZE if whole else _NAMED_BY], None
        data += varints(len(self.rungs))
        for scope, claims in self.rungs:
            data += varints(2 * len(claims) + (scope != last))
            data += write_region(scope.region) + varints(scope.reduce) if scope != last else b""
            data, last = data + claims, scope
        return data

    @classmethod
    def read(cls, reader: Reader, whole: bool = False) -> "Basis":
        before, scope = reader.take(IDENTITY_SIZE if whole else _NAMED_BY), None
        rungs = []
        for _ in range(reader.number(LONGEST_CHAIN) or 1):
            length, scoped = divmod(reader.number(), 2)
            if scoped:
                scope = Scope(read_region(reader), reader.number(32))
            if scope is None:
                raise reader.damaged("its basis has no region")
            rungs.append(Rung(scope, reader.take(length)))
        return cls(before, tuple(rungs))
