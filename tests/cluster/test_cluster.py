"""nginx, two servers, a worker, PostgreSQL and an S3 store, as real processes.

The tests share one cluster, and leave it as they found it.
"""

import asyncio
import ctypes
import json
import os
import random
import signal
import subprocess
import sys
from contextlib import ExitStack, closing

import psycopg
import pytest
import trustme
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from skydrip import client
from skydrip.imaging.errors import InputError
from skydrip.imaging.raster import Raster
from skydrip.server.db.postgres_connections import AsyncConnection
from skydrip.server.db.tables import METADATA
from skydrip.server.db.tokens import Scope, Tokens, this_month
from skydrip.server.durability import make_synchronous
from skydrip.server.errors import UnavailableError
from skydrip.server.library import backup
from skydrip.server.library.audit import audit
from skydrip.server.library.library import Library
from skydrip.server.queue.jobs import Jobs
from skydrip.server.settings import Settings
from tests.support import faults, tls
from tests.support.cluster import NGINX_CONF, find_tool, lacking, running_cluster
from tests.support.ledger import Ledger, picture
from tests.support.picture_files import assert_identical, pillow_bytes
from tests.support.processes import TOKEN
from tests.support.servers import LiveServer, bearer, request, wait_until

CHECKOUT = NGINX_CONF.parents[1]


def skip_or_fail(reason):
    (pytest.fail if os.environ.get("CI") or os.environ.get("NEED_CLUSTER") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def cluster():
    if problem := lacking():
        skip_or_fail(problem)
    with running_cluster(**faults.QUICK_WORKERS) as cluster:
        yield cluster


@pytest.fixture
def settings(cluster, tmp_path):
    given = {key.removeprefix("SKYDRIP_").lower(): text for key, text in cluster.settings.items()}
    return Settings(data=tmp_path / "data", **given)


@pytest.fixture
def library(settings):
    """Open one more member of the cluster, in this process."""
    with closing(Library(settings)) as library:
        yield library
        for entry in library.entries():
            library.remove(entry.name)


@pytest.fixture
def ledger(cluster, library, tmp_path):
    yield (ledger := Ledger(cluster.url, tmp_path))
    assert ledger.acknowledged
    assert ledger.faults == audit(library).faults == []


def test_every_port_is_on_loopback(cluster):
    mains = [program.process for program in cluster.programs]
    sockets = [each for main in mains for each in main.net_connections()]
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
    assert {each.raddr.ip for each in sockets if each.raddr} <= {"127.0.0.1"}


def test_uploads_go_by_the_worker_to_the_bucket_and_leave_nothing_else(cluster, library, ledger):
    assert all(ledger.upload() for _ in range(6))
    ledger.verify()
    refused = request(
        "PUT", f"{cluster.url}/images/a?variable=%00", content=b"?", headers=bearer(TOKEN)
    )
    assert (refused.status_code, refused.json()["error"][:3]) == (400, "a: ")
    assert cluster.worker.process.children()
    assert not any(server.process.children() for server in cluster.servers)
    packs = {f"{identity.hex()}.pack" for identity in library.catalog.identities()}
    assert set(library.store.objects.sizes()) == {"owner", *packs}
    assert list(cluster.folder.rglob("*.pack")) == []


def test_migrations_build_the_same_tables_in_postgresql(library):
    with library.database.transaction() as connection:
        options = {"include_name": lambda name, *_: not str(name).startswith("procrastinate")}
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, METADATA) == []


def test_quota_that_is_used_up_on_one_server_holds_on_the_other(cluster, library, tmp_path):
    library.add("sky", Raster(picture(1)))
    first, second = (f"{server.url}/images/sky" for server in cluster.servers)
    tokens = Tokens(library.database)
    token = tokens.add("boat", Scope.READ, quota=3000)
    with pytest.raises(InputError, match="used up"):
        client.get(first, cache=tmp_path, token=token)
    wait_until(lambda: tokens.use_of("boat", this_month()).down > 2000)
    wait_until(lambda: request("GET", second, headers=bearer(token)).status_code == 403)


def test_one_member_leads_at_a_time(library, settings):
    with closing(Library(settings)) as other:
        with (
            library.database.leadership("job") as first,
            other.database.leadership("job") as second,
        ):
            assert (first(), second()) == (True, False)
        with other.database.leadership("job") as second:
            assert second()


def test_writer_that_has_lost_its_lock_changes_nothing(library):
    library.add("sky", Raster(picture(1, 20)))
    cut = "SELECT pg_terminate_backend(pid, 9000) FROM pg_locks WHERE locktype = 'advisory'"
    with library.writing():
        with library.database.engine.begin() as connection:
            connection.exec_driver_sql(cut)
        for _ in range(2):
            with pytest.raises(UnavailableError):
                library.catalog.delete("sky")
    assert library.entry("sky")


def test_sweep_removes_the_files_that_a_killed_server_had_handed_over(library):
    library.store.objects.put("uploads/forgotten/0", b"a file")
    Jobs(library).sweep()
    assert library.store.objects.sizes("uploads") == {}


def test_damage_in_the_bucket_is_found_and_a_backup_mends_and_restores_it(
    cluster, library, tmp_path
):
    identity = library.add("sky", Raster(samples := picture(2))).entry.identity
    assert backup.back_up(library, saved := tmp_path / "backup") == (1, 1, [])
    whole = library.store.fetch(identity, 0, 1 << 30)
    for broken in (whole[:99] + bytes([whole[99] ^ 4]) + whole[100:], whole[:99]):
        library.store.objects.put(f"{identity.hex()}.pack", broken)
        assert "is damaged" in audit(library).faults[0]
        assert audit(library, backup.store_of_backup(saved))[-2:] == (1, [])
    library.remove("sky")
    assert backup.restore(saved, library) == (1, 1, [])
    assert_identical(
        client.get(f"{cluster.url}/images/sky", cache=tmp_path).raster.samples, samples
    )


def test_picture_comes_exact_through_the_shipped_tls_settings(cluster, library, tmp_path):
    library.add("sky", Raster(samples := picture(3, 40)))
    with tls.proxy_to(cluster.servers[0].port, trustme.KeyType.ECDSA) as port:
        fetched = client.get(f"https://127.0.0.1:{port}/images/sky", cache=tmp_path)
    assert_identical(fetched.raster.samples, samples)


def test_client_finishes_exact_on_the_other_server_with_at_most_a_packet_more(cluster):
    assert faults.fail_over(cluster, 0) <= 1


def test_upload_is_finished_by_the_next_worker_if_one_is_killed(cluster, ledger):
    faults.kill_in_mid_ingest(cluster.worker, ledger, random.Random(1))


@pytest.mark.parametrize("part", ["database", "store"])
def test_cluster_recovers_by_itself_from_an_outage(cluster, ledger, part):
    faults.take_away(cluster, getattr(cluster, part), ledger, 1)
    assert all("Traceback" not in server.log.read_text() for server in cluster.servers)


def test_without_a_worker_an_upload_fails_clearly_and_no_secret_is_logged(
    cluster, settings, tmp_path
):
    assert cluster.worker.kill(signal.SIGTERM) == 0
    with LiveServer(tmp_path, **dict(settings) | {"worker_seconds": 0.3, "token": TOKEN}) as server:
        before = server.library.store.objects.sizes()
        png = pillow_bytes(picture(1, 9), "PNG")
        refused = server.request("PUT", "/images/a", content=png, headers=bearer(TOKEN))
        assert (refused.status_code, server.library.store.objects.sizes()) == (503, before)
    assert "skydrip worker" in refused.json()["error"]
    cluster.worker.launch()
    logs = "".join(program.log.read_text() for program in cluster.programs[2:])
    assert not any(secret in logs for secret in (TOKEN, settings.s3_secret.get_secret_value()))


def test_compose_file_is_valid_and_gives_one_container_or_the_cluster():
    if not (compose := find_tool("docker-compose")):
        skip_or_fail("this needs docker-compose on PATH (conda-forge has it)")

    def services(*options, **variables):
        command = [compose, *options, "config", "--format", "json"]
        return json.loads(subprocess.check_output(command, cwd=CHECKOUT, env=variables))["services"]

    (alone,) = services(FEEDS="sea.toml").values()
    assert alone["environment"]["SKYDRIP_FEEDS"] == "/feeds/sea.toml"
    assert {volume["target"] for volume in alone["volumes"]} == {"/data", "/feeds"}
    every = services("--profile", "cluster")
    stores = {"database", "store", "store-sync"}
    assert set(every) == {"skydrip", "proxy", "server-1", "server-2", "worker", *stores}
    assert "store-sync" in every["store"]["depends_on"]
    published = {(name, port["host_ip"]) for name in every for port in every[name].get("ports", ())}
    assert published == {("skydrip", "127.0.0.1"), ("proxy", "127.0.0.1")}
    known = {f"SKYDRIP_{field.upper()}" for field in Settings.model_fields}
    assert set(every["worker"]["environment"]) - known == {"PGPASSWORD"}


def unwritten_pages(path):
    """Count a file's pages that are not yet on the disk, by Linux's cachestat."""
    whole, counts = (ctypes.c_uint64 * 2)(), (ctypes.c_uint64 * 5)()
    with path.open("rb") as file:
        if ctypes.CDLL(None).syscall(451, file.fileno(), whole, counts, 0):
            pytest.skip("this needs Linux 6.5")
    return counts[1] + counts[2]


@pytest.mark.skipif(sys.platform != "linux", reason="this needs Linux")
def test_the_store_has_nothing_left_to_write_once_it_has_taken_a_pack(cluster, library, tmp_path):
    if warning := make_synchronous(tmp_path):
        pytest.skip(warning)
    library.add("sky", Raster(picture(4)))
    # These are data, their indexes, and the journal of objects' names.
    kinds = {".dat", ".idx", ".log"}
    files = [path for path in (cluster.folder / "store").rglob("*") if path.suffix in kinds]
    assert {path.suffix for path in files if path.stat().st_size} == kinds
    assert [path for path in files if unwritten_pages(path)] == []


def test_a_frozen_database_is_given_up_on(library, monkeypatch):
    monkeypatch.setattr("skydrip.server.db.postgres_connections.SILENCE_SECONDS", 0.5)

    def freeze_and_ask():
        with ExitStack() as stack, library.database.transaction() as connection:
            backend = connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()
            stack.callback(os.kill, backend, signal.SIGCONT)
            os.kill(backend, signal.SIGSTOP)
            connection.exec_driver_sql("SELECT 1")

    with pytest.raises(UnavailableError):
        freeze_and_ask()
    library.database.ping()


def test_the_queue_gives_up_on_a_silent_statement_but_listens_on(settings, monkeypatch):
    monkeypatch.setattr("skydrip.server.db.postgres_connections.SILENCE_SECONDS", 0.3)

    async def use():
        url = settings.database.get_secret_value()
        async with await AsyncConnection.connect(url, autocommit=True) as connection:
            assert [each async for each in connection.notifies(timeout=1)] == []
            await connection.execute("SELECT pg_sleep(20)")

    with pytest.raises(psycopg.OperationalError, match="silent"):
        asyncio.run(use())


def test_a_writer_waits_for_another_only_so_long(library, settings, monkeypatch):
    with closing(Library(settings)) as other, library.writing():
        monkeypatch.setattr("skydrip.server.db.postgres.LOCK_SECONDS", 0.2)
        with pytest.raises(UnavailableError), other.writing():
            pass
        monkeypatch.undo()
