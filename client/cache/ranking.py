"""Ranks the copies of a GOP by how much of a view they have."""

import math

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.estimates import stages_held
from skydrip.codec.progression.view import View


def rank(held: DecodedPicture | None, view: View) -> tuple[float, ...]:
    """Return a key to sort by. Copies share their header, so their stages are of equal worth."""
    if held is None or not view.overlaps(held.header):
        return ()
    holdings, sweep = held.holdings, view.sweep(held.header)._replace(emphases=())
    bound = holdings.bound(sweep.region, sweep.frames)
    # Held ranges that cover only part of the view, or that have a boost in it, settle a tie.
    partial = (
        stages_held(holdings, own) * (own.region & sweep.region).area
        for own, _ in holdings.plane_ranges(held.header.geometry.root)
        if not (own.region & sweep.region).empty
    )
    return (
        -math.inf if bound is None else -bound,
        holdings.share_of(view.samples(held.header)),
        stages_held(holdings, sweep),
        max(partial, default=0),
    )
