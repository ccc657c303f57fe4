"""Readiness and metrics; damage, `check`, backup and restore."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from skydrip import client
from skydrip.cli.main import app
from skydrip.cli.tokens import read_quota
from skydrip.client.net.retry import Retries
from skydrip.imaging.errors import DamagedError, InputError, SkydripError
from skydrip.imaging.raster import Raster
from skydrip.server.db.database import Sqlite
from skydrip.server.library import backup
from skydrip.server.library.library import Library
from skydrip.server.store import pack
from tests.server.library.test_series import SKY as FRAMES
from tests.server.library.test_series import assert_holds, scan
from tests.support.links import clouds
from tests.support.picture_files import assert_identical
from tests.support.servers import AUTHORIZED, LiveServer, bearer, packs, wait_until

SKY = clouds(60, 150)
FEEDS = '[[feed]]\nname = "station"\nfolder = "absent"'


@pytest.fixture
def server(tmp_path):
    with LiveServer(tmp_path / "data") as server:
        server.picture = server.upload("sky", SKY)
        yield server


def skydrip(*arguments, data):
    result = CliRunner().invoke(app, [*map(str, arguments), "--data", data], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def metrics(server):
    families = text_string_to_metric_families(server.request("GET", "/metrics").text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def flip(path, offset, bit=0):
    data = bytearray(path.read_bytes())
    data[offset] ^= 1 << bit
    path.write_bytes(data)


def test_metrics_count_by_route_and_not_by_what_clients_send(server, tmp_path):
    fetched = client.get(server.picture, cache=tmp_path)
    for path in ("/images/a", "/images/b", "/other"):
        server.request("GET", path)
    server.request("PUT", "/images/bad", content=b"?", headers=AUTHORIZED)
    counts = metrics(server)
    assert counts["skydrip_requests_total", "/images/{name}", "404"] == 2
    assert counts["skydrip_requests_total", "none", "404"] == 1
    assert counts["skydrip_bytes_total", "down"] > fetched.progress.image_bytes
    assert counts["skydrip_ingest_seconds_count", "failed"] == 1
    assert counts["skydrip_coding_seconds_total",] > 0


def test_feed_that_fails_shows_in_the_status_and_the_metrics(tmp_path):
    (feeds := tmp_path / "feeds.toml").write_text(FEEDS)
    with LiveServer(tmp_path / "data", feeds=feeds) as server:
        wait_until(lambda: metrics(server)["skydrip_feed_state", "station", "failing"])
        assert metrics(server)["skydrip_feed_state", "station", "ok"] == 0
        (feed,) = server.request("GET", "/status", headers=AUTHORIZED).json()["feeds"]
    assert (feed["state"], "folder" in feed["error"]) == ("failing", True)


def test_server_without_its_catalog_is_alive_but_not_ready_until_it_is_back(server):
    catalog = server.library.folder / "catalog.sqlite"
    whole = catalog.read_bytes()
    for content, ready in ((b"?" * 9999, 503), (whole, 200)):
        catalog.write_bytes(content)
        assert server.request("GET", "/healthz").status_code == 200
        assert server.request("GET", "/readyz").status_code == ready
        status = server.request("GET", "/status", headers=AUTHORIZED).json()
        assert len(status["faults"]) == (ready == 503)
    assert server.request("GET", "/status").status_code == 401


@pytest.mark.parametrize("by_socket", [True, False])
def test_flipped_bit_in_any_chunk_is_reported_and_never_served_as_exact(
    server, tmp_path, monkeypatch, caplog, by_socket
):
    monkeypatch.setattr(Retries, "use_socket", by_socket)
    (path,), dice = packs(server.library.folder), np.random.default_rng(by_socket)
    identity = bytes.fromhex(path.stem)
    locations = pack.read_index(identity, lambda at, size: path.read_bytes()[at:][:size]).locations
    for offset, size, _ in locations[locations[:, 1] > 0].tolist():
        damage = offset + dice.integers(size), dice.integers(8)
        flip(path, *damage)
        server.restart()
        with client.Session(server.picture, cache=tmp_path / str(offset)) as session:
            with pytest.raises(SkydripError, match="a checksum fails"):
                list(session.stream())
            assert session.max_error is None
        assert metrics(server)["skydrip_damage_total",] == 1
        assert path.stem in caplog.messages.pop()
        with pytest.raises(DamagedError, match="found 1 fault"):
            skydrip("check", data=server.library.folder)
        flip(path, *damage)
        mended = client.get(server.picture, cache=tmp_path / str(offset))
        assert_identical(mended.raster.samples, SKY)


def test_check_removes_orphans_and_mends_from_a_backup(server, tmp_path):
    data = server.library.folder
    server.upload("other", SKY[::-1])
    skydrip("backup", tmp_path / "backup", data=data)
    first, second = packs(data)
    shutil.copy(first, first.with_stem("0" * 16))
    assert "Checked 2 packs" in (printed := skydrip("check", data=data))
    assert ("removed 1 orphan" in printed, packs(data)) == (True, [first, second])
    flip(first, 99)
    second.unlink()
    with pytest.raises(DamagedError, match="found 2 faults"):
        skydrip("check", data=data)
    assert "copied 0 packs" in skydrip("backup", tmp_path / "backup", data=data)
    assert "mended 2" in skydrip("check", "--mend-from", tmp_path / "backup", data=data)
    assert_identical(client.get(server.picture, cache=tmp_path).raster.samples, SKY)


def test_check_keeps_the_packs_of_a_catalog_that_has_lost_rows(server):
    with closing(sqlite3.connect(server.library.folder / "catalog.sqlite")) as database:
        database.executescript("DELETE FROM groups")
    with pytest.raises(DamagedError, match="found 1 fault"):
        skydrip("check", data=server.library.folder)
    assert packs(server.library.folder)


def test_restored_server_has_pictures_tokens_and_counts_and_clients_go_on(server, tmp_path):
    data, saved = server.library.folder, tmp_path / "backup"
    token = skydrip("token", "add", "boat", "--quota", "2 MB", data=data).strip()
    start = client.get(server.picture, cache=tmp_path, max_bytes=2500, token=token)
    server.restart()
    for number in range(4):
        server.library.add("loop", scan(number), append=True)
        server.library.trim("loop", keep=2)
        assert f"copied {1 + (number == 0)} pack" in skydrip("backup", saved, data=data)
    entries, tokens = server.library.entries(), skydrip("token", "list", data=data)
    assert tokens.split()[-5:][::4] == ["boat", "2,000,000"]
    server.stop()
    shutil.rmtree(data)
    before = {path: path.stat().st_mtime_ns for path in saved.rglob("*")}
    assert "Restored 2 pictures" in skydrip("restore", saved, data=data)
    assert before == {path: path.stat().st_mtime_ns for path in saved.rglob("*")}
    server.start()
    assert (server.library.entries(), skydrip("token", "list", data=data)) == (entries, tokens)
    rest = client.get(server.picture, cache=tmp_path, token=token)
    whole = client.get(server.picture, cache=tmp_path / "fresh")
    assert_identical(rest.raster.samples, SKY)
    assert rest.progress.image_bytes < whole.progress.image_bytes - start.progress.image_bytes / 2
    assert server.library.add("loop", scan(3), append=True).frames == 0
    skydrip("token", "revoke", "boat", data=data)
    server.restart()
    assert server.request("DELETE", "/images/sky", headers=bearer(token)).status_code == 401


def test_backup_during_uploads_holds_one_moment_whole(server, tmp_path, monkeypatch):
    def overtaken(*arguments):
        monkeypatch.undo()
        server.library.add("sky", scan(0))
        backup.copy_pack(*arguments)

    monkeypatch.setattr(backup, "copy_pack", overtaken)
    assert backup.back_up(server.library, tmp_path / "backup") == (1, 1, [])
    with closing(Library(tmp_path / "backup")) as library:
        assert_holds(library.series("sky"), FRAMES[:1])


def test_no_command_overwrites_what_is_not_its_own(server, tmp_path):
    data, saved, fresh = server.library.folder, tmp_path / "backup", tmp_path / "fresh"
    skydrip("backup", saved, data=data)
    Library(fresh).close()
    for arguments, folder, words in (
        (("backup", saved), fresh, "something other than this server's backup"),
        (("backup", data), fresh, "something other than"),
        (("backup", data), data, "something other than"),
        (("restore", saved), data, "has pictures already"),
        (("restore", tmp_path), tmp_path / "typo", "is not a backup"),
        (("check",), tmp_path / "typo", "holds no server's data"),
        (("token", "revoke", "nobody"), data, "no token is named"),
    ):
        with pytest.raises(InputError, match=words):
            skydrip(*arguments, data=folder)
    assert (len(packs(saved)), len(packs(data)), (tmp_path / "typo").exists()) == (1, 1, False)


def test_another_servers_catalog_does_not_sweep_the_store(server, tmp_path):
    Library(tmp_path / "other").close()
    shutil.copy(tmp_path / "other" / "catalog.sqlite", server.library.folder)
    with pytest.raises(DamagedError, match="another server's"):
        Library(server.library.folder)
    assert packs(server.library.folder)


def test_folder_with_the_first_tables_is_migrated_with_its_pictures(tmp_path):
    with closing(Library(tmp_path / "new")) as library:
        entry = library.add("sky", Raster(SKY)).entry
    shutil.copytree(tmp_path / "new" / "packs", tmp_path / "packs")
    with closing(Sqlite(tmp_path / "catalog.sqlite")) as database:
        database.migrate("1")
    with closing(sqlite3.connect(tmp_path / "catalog.sqlite")) as old, old:
        old.execute("ATTACH ? AS new", [str(tmp_path / "new" / "catalog.sqlite")])
        for table in ("images", "groups", "frames"):
            old.execute(f"INSERT INTO {table} SELECT * FROM new.{table}")
    with closing(Library(tmp_path)) as library:
        assert library.entries() == [entry]
        assert library.store.verify(entry.identity)


def test_quota_is_read_as_people_write_it_or_refused():
    written = ["20MB", "20 mb", "20M", "20,000,000", "0.02 GB", "20000 kB"]
    assert {read_quota(text) for text in written} == {20_000_000}
    assert (read_quota("1 MiB"), read_quota("None"), read_quota("0")) == (1 << 20, None, 0)
    for text in ("", "-5", "1,5MB", "500.000", "lots", "9" * 15 + "GB"):
        with pytest.raises(InputError, match="not a quota"):
            read_quota(text)
