"""How an answer starts, whether it goes over a connection, by mail or into a file."""

from ..coding.source import Original
from ..progression.held_ranges import write_found
from ..progression.holdings import Holdings
from ..progression.plan import Plan
from ..progression.view import View
from .planner import choose_plan

_PRIORITY_SHARE = 0.25  # Of an answer's bytes. A larger priority would leave too little to reorder.


def priority_of(picture: Original, view: View, *, strict: bool) -> bytes:
    """Weigh a view's rules, if it has any. With `strict`, a rule that cannot apply is an error."""
    if not view.prefer:
        return b""
    from .weighing import weigh

    return weigh(picture, view, strict=strict)


def plan_answer(
    picture: Original, holdings: Holdings, view: View, priority: bytes, room: int | None = None
) -> Plan:
    """Plan an answer of at most `room` bytes. A priority that would crowd it is left out."""
    if room is not None and len(write_found(priority, holdings)) > _PRIORITY_SHARE * room:
        priority = b""
    return choose_plan(picture, holdings, view, room, priority)
