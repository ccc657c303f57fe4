"""A small run of the load benchmark, on a lone server."""

import asyncio

import pytest

from bench import load
from skydrip.codec.progression.view import View
from skydrip.linksim import Profile
from tests.support.ledger import picture
from tests.support.servers import LiveServer


@pytest.mark.slow
@pytest.mark.parametrize("same", [True, False])
def test_crowd_is_served_whole_and_shares_the_coding_of_one_view(tmp_path, monkeypatch, same):
    monkeypatch.setattr(load, "OPENING_SECONDS", 0.1)
    views = [View((0 if same else 3 * number, 0, 40, 40)) for number in range(30)]
    with LiveServer(tmp_path) as server:
        url = server.upload("sky", picture(0))
        got = asyncio.run(load.crowd(url, Profile("slow", 4000, 9600, 0.1), views, 50))
        value = server.app.state.metrics.registry.get_sample_value
        coded, shared = (value("skydrip_runs_total", {"source": s}) for s in ("coded", "shared"))
    assert (got.failures, len(got.shares)) == (0, 30)
    assert got.nbytes > 30 * 700
    assert (shared > 2 * coded) == same
