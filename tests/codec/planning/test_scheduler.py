"""The scheduler that shares a budget among GOPs."""

import math

import numpy as np
import pytest

from skydrip.codec.planning.scheduler import LEAST_SHARE, Account, Order, Scheduler, blocks_of

HEADER = 40


def accounts(count, **fields):
    return [Account(n, np.array([HEADER, 1e6]), **fields) for n in range(count)]


def one_round(scheduler, room=math.inf):
    """Each turn spends all of its quota. Return the quotas by account, in the order of turns."""
    quotas = {}
    while turn := scheduler.next(room):
        quotas[turn.account.key] = turn.quota
        room -= turn.quota if math.isfinite(room) else 0
        if scheduler.ended(done=False):
            break
    return quotas


@pytest.mark.parametrize("rounds", [True, False])
@pytest.mark.parametrize(
    ("order", "kept"), [(Order.NEWEST_FIRST, [7, 8, 9]), (Order.PLAYING, [0, 1, 2])]
)
def test_a_short_budget_goes_to_the_newest_scans_or_the_start_of_a_video(order, kept, rounds):
    room = 3.5 * (HEADER + LEAST_SHARE)
    quotas = one_round(Scheduler(accounts(10), order, rounds=rounds), room)
    assert list(quotas) == kept
    assert list(quotas.values()) == pytest.approx([room / 3] * 3)


def order_of(count, order, hurried):
    given = accounts(count, first_round=600)
    for account, block in zip(given, blocks_of(count, order, hurried=hurried), strict=True):
        account.block = block
    return list(one_round(Scheduler(given, order, rounds=True)))


def test_the_newest_chain_goes_first_and_each_chain_goes_forward():
    assert order_of(40, Order.NEWEST_FIRST, False) == [*range(32, 40), *range(16, 32), *range(16)]


def test_in_a_hurry_the_newest_goes_alone_and_blocks_double_up_to_a_chain():
    blocks = [39], [37, 38], range(33, 37), range(25, 33), range(9, 25), range(9)
    assert order_of(40, Order.NEWEST_FIRST, True) == [gop for block in blocks for gop in block]


def test_a_video_goes_forward_even_in_a_hurry():
    assert order_of(40, Order.PLAYING, True) == list(range(40))


def test_rounds_grow_until_one_account_is_left():
    scheduler = Scheduler(accounts(2, first_round=600), Order.PLAYING, rounds=True)
    assert [one_round(scheduler)[1] for _ in range(3)] == [600, 1800, 5400]
    scheduler.next(math.inf)
    scheduler.ended(done=True)
    assert scheduler.next(math.inf).quota == math.inf
    scheduler.ended(done=True)
    assert scheduler.next(math.inf) is None


@pytest.mark.parametrize("seed", range(20))
def test_shares_keep_to_the_budget_and_bring_all_accounts_to_the_same_step(seed):
    dice = np.random.default_rng(seed)
    costs = dice.uniform(100, 900, (dice.integers(2, 9), 6)).cumsum(axis=1)
    room = dice.uniform(costs[:, 1].sum(), costs[:, -1].sum())
    given = [Account(n, row) for n, row in enumerate(costs)]
    scheduler = Scheduler(given, Order.NEWEST_FIRST, rounds=False)
    quotas = one_round(scheduler, room)
    assert sum(quotas.values()) == pytest.approx(room)
    steps = [np.interp(quotas[n], row, range(6)) for n, row in enumerate(costs)]
    assert np.ptp(steps) < 1e-4
    assert scheduler.next(room) is None
