"""A lone server loses nothing to a kill or a full disk."""

import random

import pytest

from skydrip.imaging.raster import Raster
from tests.support import faults
from tests.support.ledger import Ledger, picture
from tests.support.processes import TOKEN, Server
from tests.support.servers import LiveServer, scratch_files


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
    assert (ledger.faults, scratch_files(tmp_path / "data")) == ([], [])
    assert ledger.acknowledged >= 3


def test_full_disk_refuses_uploads_clearly_while_reads_go_on_and_then_recovers(tmp_path):
    with faults.small_disk() as disk:
        if disk is None:
            pytest.skip("this user may not mount a tmpfs")
        ledger = faults.fill_the_disk(disk, tmp_path, [0, 40_000, 70_000, 100_000])
    assert (ledger.faults, ledger.failed >= 3) == ([], True)
