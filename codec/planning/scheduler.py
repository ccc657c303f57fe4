"""Shares a budget among the GOPs of a series. It does no I/O and reads no clock.

Each GOP has an account, and accounts take turns. A turn's quota is set so that all of them become
equally sharp. If the budget cannot give each enough to show something, the oldest scans are left
out, or the end of a video.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import accumulate
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..coding.reference import LONGEST_CHAIN

Costs = NDArray[np.float64]
Key = TypeVar("Key")

LEAST_SHARE = 60  # Bytes of packets. Fewer frames are better than frames that show nothing.
_GROWTH = 3  # Each turn costs a round trip, so rounds grow fast.
_CHAIN = LONGEST_CHAIN + 1  # One unpredicted GOP, and those that are predicted from it.


class Order(Enum):
    """Which frames matter most."""

    NEWEST_FIRST = auto()  # For scans.
    PLAYING = auto()  # For a video.


@dataclass(eq=False)
class Account(Generic[Key]):
    """Something that shares a budget, such as a GOP, or half of a box in one. Sizes are bytes.

    `costs` has the bytes that it takes to reach each of some steps of quality. The steps are the
    same for all accounts, and the first cost is the overhead that is paid before anything shows.
    """

    key: Key  # What the account stands for. The scheduler does not look at it.
    costs: Costs
    least_share: float = LEAST_SHARE  # The account is left out unless this fits after its overhead.
    first_round: float = math.inf  # The largest quota in the first round.
    block: int = 0  # In a round, lower blocks go first. See `blocks_of`.
    done: bool = False
    served: bool = False  # It has had its turn in this round, or has been left out of the round.


class Turn(NamedTuple, Generic[Key]):
    account: Account[Key]
    quota: float  # The most bytes for this turn. It is infinite if no other account is waiting.


class Scheduler(Generic[Key]):
    """Says whose turn it is. `accounts` are given oldest first.

    With `rounds`, turns go on in growing rounds until every account is done. That suits a link,
    which may fail at any time. Without, each account gets one turn.
    """

    def __init__(self, accounts: Iterable[Account[Key]], order: Order, *, rounds: bool) -> None:
        self._has_rounds = rounds
        self._growth = 1.0
        self.replan(accounts, order)

    def replan(self, accounts: Iterable[Account[Key]], order: Order) -> None:
        """Go on with other accounts, now that more is known. The round stays the same."""
        self._accounts, self._order = list(accounts), order
        self._open = sum(not account.done for account in self._accounts)
        self._due: deque[Account[Key]] = deque()

    def next(self, room: float) -> Turn[Key] | None:
        """Return the turn that is due, given the bytes left, or None if there are no more turns.

        The account stays the same until `ended` or `replan` is called.
        """
        if not self._due:
            self._begin_round(room)
        if not self._due:
            return None
        account, share = self._due[0], room
        if self._open == 1:
            return Turn(account, math.inf)
        if len(self._due) > 1 and math.isfinite(room):
            share = shares_of(np.array([each.costs for each in self._due]), max(room, 1))[0]
        return Turn(account, min(share, account.first_round * self._growth))

    def ended(self, done: bool) -> bool:
        """End the turn that was due, and return whether that ends a round."""
        account = self._due.popleft()
        account.served, account.done = True, done
        self._open -= done
        return not self._due

    def _begin_round(self, room: float) -> None:
        waiting = [each for each in self._accounts if not (each.done or each.served)]
        if self._has_rounds and not waiting:
            self._growth *= _GROWTH
            waiting = [each for each in self._accounts if not each.done]
        for account in waiting:
            account.served = True
        due = affordable(waiting, self._order, room)
        for account in due:
            account.served = False
        self._due = deque(sorted(due, key=lambda account: account.block))


def blocks_of(count: int, order: Order, *, hurried: bool) -> list[int]:
    """Divide so many GOPs, oldest first, into blocks that are numbered from the newest.

    A GOP is predicted only from the one before, so a block is fetched oldest first, and each block
    costs one unpredicted GOP. Blocks of a whole chain therefore cost nothing extra. In a `hurried`
    transfer the newest GOP is a block by itself, and the blocks before it double in size.
    """
    if order is Order.PLAYING:
        return [0] * count
    if not hurried:
        return [(count - 1) // _CHAIN - index // _CHAIN for index in range(count)]
    ranks = range(count, 0, -1)  # The newest GOP has rank 1.
    return [min(rank, _CHAIN - 1).bit_length() - 1 + rank // _CHAIN for rank in ranks]


def affordable(accounts: Sequence[Account[Key]], order: Order, room: float) -> list[Account[Key]]:
    """Return the accounts that matter most, as many as `room` is enough for, and at least one."""
    step = -1 if order is Order.NEWEST_FIRST else 1
    ranked = list(accounts[::step])
    totals = accumulate(each.costs[0] + each.least_share for each in ranked)
    return ranked[: max(1, sum(total <= room for total in totals))][::step]


def shares_of(costs: Costs, budget: float) -> Costs:
    """Divide a budget among the rows of `costs`, so that all reach the same step of quality."""
    steps = np.arange(costs.shape[1])
    reached = np.interp(budget, costs.sum(axis=0) + steps * 1e-6, steps)  # The totals must rise.
    shares = costs @ np.maximum(0, 1 - abs(steps - reached))
    return np.asarray(shares * budget / shares.sum(), np.float64)
