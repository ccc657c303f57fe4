"""Small runs of the measurements in bench/faults.py and bench/load.py, on a lone server."""

import asyncio
import random

import pytest

from bench import faults, load
from skydrip.codec.progression.view import View
from skydrip.imaging.raster import Raster
from skydrip.linksim import Profile
from tests.support.ledger import Ledger, picture
from tests.support.processes import TOKEN, Server
from tests.support.servers import LiveServer, drafts


def test_ledger_notices_a_picture_that_is_lost_changed_or_unasked_for(tmp_path):
    with LiveServer(tmp_path / "data", token=TOKEN) as server:
        ledger = Ledger(server.url, tmp_path)
        assert all(ledger.upload() for _ in range(3))
        server.library.remove("new-0")
        for name in ("replaced", "stranger"):
            server.library.add(name, Raster(picture(99, 9)))
        ledger.verify()
    assert sorted(fault.split()[0] for fault in ledger.faults) == ["new-0", "replaced", "stranger"]


def test_kill_in_mid_ingest_loses_no_acknowledged_upload_and_leaves_nothing(tmp_path):
    with Server("server", tmp_path, tmp_path / "data", {}) as server:
        server.start()
        ledger, dice = Ledger(server.url, tmp_path), random.Random(0)
        faults.kill_in_mid_ingest(server, ledger, dice)
        assert ledger.upload()
    assert (ledger.faults, drafts(tmp_path / "data")) == ([], [])
    assert ledger.acknowledged >= 3


def test_full_disk_refuses_uploads_clearly_while_reads_go_on_and_then_recovers(tmp_path):
    with faults.small_disk() as disk:
        if disk is None:
            pytest.skip("this user may not mount a tmpfs")
        ledger = faults.fill_the_disk(disk, tmp_path, [0, 40_000, 70_000, 100_000])
    assert (ledger.faults, ledger.failed >= 3) == ([], True)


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
