"""The browser's scheduler alone, on seeded series."""

import json
import subprocess

import numpy as np
import pytest

from tests.support.chromium import WEB

CASES = 60
TWENTY_SCANS = [[1, 5000]] * 20, "newest first", 10**9, None
BUNDLE = ["npx", "--offline", "esbuild", "--bundle", "--log-level=error", "scripts/schedules.ts"]


def case(seed):
    """Groups, as frames and bytes; the order; the budget; and the frame that is looked at."""
    random = np.random.default_rng(seed)
    counts = random.choice([1] if seed % 3 else [1, 4, 8], random.integers(2, 30)).tolist()
    gops = [[count, count * int(random.integers(2000, 9000))] for count in counts]
    budget = 10**9 if seed % 2 else 1500 * sum(counts)
    focus = int(random.integers(sum(counts))) if seed % 5 < 2 else None
    return gops, "playing order" if seed % 4 == 3 else "newest first", budget, focus


@pytest.fixture(scope="module")
def traces():
    script = subprocess.run(BUNDLE, cwd=WEB, check=True, capture_output=True, text=True).stdout
    cases = json.dumps([*map(case, range(CASES)), TWENTY_SCANS])
    script += f"console.log(JSON.stringify({cases}.map((each) => schedule(...each))))"
    done = subprocess.run(["node"], input=script, check=True, capture_output=True, text=True)
    return json.loads(done.stdout)


def test_the_frame_looked_at_is_first_and_every_group_has_a_turn_before_any_has_two(traces):
    for seed, trace in enumerate(traces[:CASES]):
        gops, order, _, focus = case(seed)
        expected = list(range(len(gops)))[:: -1 if order == "newest first" else 1]
        turns = [index for index, _ in trace[: len(gops)]]
        if focus is not None:
            watched = int(np.searchsorted(np.cumsum([count for count, _ in gops]), focus, "right"))
            expected.sort(key=lambda index, watched=watched: index != watched)
        if order == "newest first":  # The next test has the order of the rest.
            first = 1 if focus is None or watched == len(gops) - 1 else 2
            assert (turns[:first], sorted(turns)) == (expected[:first], sorted(expected)), seed
        else:
            assert turns == expected, seed


def test_scans_go_backward_in_blocks_that_double_and_each_block_forward(traces):
    turns = [index for index, _ in traces[CASES][:20]]
    assert turns == [19, 17, 18, 13, 14, 15, 16, *range(5, 13), *range(5)]


def test_all_groups_get_sharp_or_the_budget_is_shared_to_its_end(traces):
    for seed, trace in enumerate(traces[:CASES]):
        gops, _, budget, _ = case(seed)
        counts, needs = np.transpose(gops)
        got = np.bincount(*np.transpose(trace))
        assert got.sum() == min(budget, needs.sum()), seed
        assert (got >= np.minimum(needs, budget / counts.sum() * counts / 5)).all(), seed
