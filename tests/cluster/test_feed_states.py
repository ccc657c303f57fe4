"""Servers that share PostgreSQL agree on their feeds."""

import signal
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from skydrip.server.db.postgres import Postgres
from skydrip.server.db.tables import METADATA
from skydrip.server.feeds.state import FeedStates
from skydrip.server.library import backup
from skydrip.server.library.library import Library
from skydrip.server.routes import feeds as service
from tests.support.agency import Agency
from tests.support.cluster import _postgres, find_tool
from tests.support.picture_files import noise, pillow_bytes
from tests.support.processes import free_ports
from tests.support.servers import LiveServer, wait_until

from .test_cluster import skip_or_fail


@pytest.fixture
def database():
    if not find_tool("initdb"):
        skip_or_fail("PostgreSQL is not installed")
    with tempfile.TemporaryDirectory(prefix="skydrip-") as name:
        Path(name).chmod(0o711)
        (port,) = free_ports(1)
        program = _postgres(Path(name), port, "secret")
        try:
            program.start()
            yield f"postgresql://skydrip:secret@127.0.0.1:{port}/postgres"
        finally:
            program.kill(signal.SIGQUIT)


def test_a_feed_s_state_is_shared_taken_over_and_backed_up(database, tmp_path, monkeypatch):
    def feed(server):
        return server.request("GET", "/feeds").json()["feeds"][0]

    monkeypatch.setattr(service, "ELECTION_SECONDS", 0.1)
    with closing(Postgres(database)) as released:
        released.migrate("2")
    file, data = tmp_path / "feeds.toml", tmp_path / "data"
    with Agency() as agency:
        agency.put("/chart.png", pillow_bytes(noise((8, 8)), "PNG"))
        file.write_text(f'[[feed]]\nname = "sky"\nurl = "{agency.url}/chart.png"\n')
        first, second = (LiveServer(data, feeds=file, database=database) for _ in range(2))
        with first:
            wait_until(lambda: feed(first)["state"] == "ok")
            second.start()
            wait_until(lambda: feed(second) == feed(first))
        try:
            wait_until(lambda: len(agency.requests) == 2 and feed(second)["state"] == "ok")
            assert [status for *_, status in agency.requests] == [200, 304]
            with second.library.database.transaction() as connection:
                assert compare_metadata(MigrationContext.configure(connection), METADATA) == []
            backup.back_up(second.library, tmp_path / "saved")
        finally:
            second.stop()
    with closing(Library(tmp_path / "saved")) as saved:
        assert FeedStates(saved.database, data).statuses()["sky"].state == "ok"
