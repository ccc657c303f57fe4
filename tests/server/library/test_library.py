"""Names and stored data stay in step, through kills, other processes and other releases."""

import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
import sqlalchemy
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from skydrip.imaging.errors import DamagedError, InputError, SkydripError, VersionError
from skydrip.imaging.raster import Raster
from skydrip.server.db.tables import METADATA
from skydrip.server.errors import MissingError, NotFoundError
from skydrip.server.library.library import Library
from tests.support.servers import PATIENCE, packs, scratch_files

KILLED = 9
DIE_IN = f"""
import os, pathlib, pkgutil, sys
import numpy as np
from skydrip.imaging.raster import Raster
from skydrip.server.library.library import Library

folder, owner, step = sys.argv[1:]
setattr(pkgutil.resolve_name(owner), step, lambda *_, **__: os._exit({KILLED}))
ramp = Raster(np.tile(np.arange(2, 202, dtype=np.uint8), (200, 1)))
Library(pathlib.Path(folder)).add("chart", ramp)
"""


def ramp(value):
    """It starts at `value`. A flat picture would have no chunks to read or write."""
    return Raster(np.tile(np.arange(value, value + 200, dtype=np.uint8), (200, 1)))


def start_of(picture):
    return int(picture.codes(picture.header.bounds).min())


def die_in(folder, owner, step):
    command = [sys.executable, "-c", DIE_IN, folder, owner, step]
    assert subprocess.run(command, timeout=PATIENCE, check=False).returncode == KILLED


@pytest.fixture
def library(tmp_path):
    with closing(Library(tmp_path)) as library:
        yield library


def test_unknown_name_says_how_to_find_the_known_ones(library):
    for action in (library.open, library.remove):
        with pytest.raises(NotFoundError, match=r"'chart'.*skydrip list"):
            action("chart")


@pytest.mark.parametrize(
    "name", ["", "..", "a/b", "a\\b", "a b", "-a", "a\n", "é", "%41", "a" * 65]
)
def test_unsafe_name_is_refused_with_the_rule(library, name):
    with pytest.raises(InputError, match=r"^[^\n]*a name is 1 to 64"):
        library.add(name, ramp(1))


def test_data_is_freed_when_its_last_name_goes(library, tmp_path):
    library.add("a", ramp(1))
    library.add("A", ramp(1))
    assert len(packs(tmp_path)) == 1
    library.add("a", ramp(2))
    assert (start_of(library.open("a")), start_of(library.open("A"))) == (2, 1)
    library.add("A", ramp(2))
    assert len(packs(tmp_path)) == 1
    library.remove("a")
    assert start_of(library.open("A")) == 2
    library.remove("A")
    assert packs(tmp_path) == scratch_files(tmp_path) == library.entries() == []


def test_reader_of_a_replaced_picture_fails_rather_than_see_the_new_one(library):
    library.add("chart", ramp(1))
    old = library.open("chart")
    library.add("chart", ramp(2))
    assert start_of(library.open("chart")) == 2
    with pytest.raises(MissingError, match="replaced"):
        start_of(old)


def test_open_follows_a_replacement_that_overtakes_it(library, monkeypatch):
    library.add("chart", ramp(1))

    def overtaken(identity):
        monkeypatch.undo()
        library.add("chart", ramp(2))
        return library.store.open(identity)

    monkeypatch.setattr(library.store, "open", overtaken)
    assert start_of(library.open("chart")) == 2


def test_libraries_that_share_a_folder_lose_nothing(tmp_path):
    def work(number):
        with closing(Library(tmp_path)) as library:
            for value in range(6):
                library.add(f"own{number}", ramp(value))
                library.add("common", ramp(value))
                assert start_of(library.open(f"own{number}")) == value

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, range(3)))
    with closing(Library(tmp_path)) as library:
        assert [start_of(library.open(entry.name)) for entry in library.entries()] == [5] * 4
    assert len(packs(tmp_path)) == 1


@pytest.mark.parametrize(
    ("owner", "step", "survivor"),
    [
        ("skydrip.server.store.pack", "encode_tile", 1),
        ("skydrip.server.db.catalog:Catalog", "put", 1),
        ("skydrip.server.store.packs:Store", "delete", 2),
    ],
)
def test_kill_leaves_the_old_picture_or_the_new_and_is_tidied(tmp_path, owner, step, survivor):
    with closing(Library(tmp_path)) as library:
        library.add("chart", ramp(1))
    die_in(tmp_path, owner, step)
    assert scratch_files(tmp_path)
    with closing(Library(tmp_path)) as library:
        assert start_of(library.open("chart")) == survivor
    assert len(packs(tmp_path)) == 1
    assert list((tmp_path / "incoming").iterdir()) == []


def test_kill_during_a_migration_leaves_a_folder_that_opens(tmp_path):
    die_in(tmp_path, "alembic.runtime.migration:HeadMaintainer", "update_to_step")
    with closing(Library(tmp_path)) as library:
        assert library.entries() == []


def test_tidying_spares_living_uploads_and_strangers_files(library, tmp_path):
    strangers = [tmp_path / "packs" / "notes#1", tmp_path / "incoming" / "mail"]
    half_copied = tmp_path / "packs" / "0123456789abcdef.pack#1"
    with library.scratch.file() as upload:
        for path in (*strangers, half_copied, upload):
            path.touch()
        Library(tmp_path).close()
        assert all(path.exists() for path in (*strangers, upload))
        assert not half_copied.exists()


def test_folder_of_a_newer_release_is_refused_untouched(library, tmp_path):
    library.add("chart", ramp(1))
    with closing(sqlite3.connect(tmp_path / "catalog.sqlite")) as database:
        database.executescript("UPDATE alembic_version SET version_num = 'x'; DELETE FROM images")
    with pytest.raises(VersionError, match="newer Skydrip; upgrade"):
        Library(tmp_path)
    assert len(packs(tmp_path)) == 1


@pytest.mark.parametrize(("content", "error"), [(b"", DamagedError), (b"?" * 999, SkydripError)])
def test_ruined_catalog_does_not_cost_the_pictures(tmp_path, content, error):
    with closing(Library(tmp_path)) as library:
        library.add("chart", ramp(1))
    (tmp_path / "catalog.sqlite").write_bytes(content)
    with pytest.raises(error, match="restore it from a backup"):
        Library(tmp_path)
    assert len(packs(tmp_path)) == 1


def test_migrations_build_the_tables_that_the_code_expects(library):
    engine = sqlalchemy.create_engine(f"sqlite:///{library.folder / 'catalog.sqlite'}")
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), METADATA) == []
    engine.dispose()


def test_folder_may_have_any_name(tmp_path):
    with closing(Library(tmp_path / "météo 100% #1 [a]" / "%41")) as library:
        library.add("chart", ramp(1))
        library.add("chart", ramp(2))
        assert start_of(library.open("chart")) == 2
        assert len(packs(library.folder)) == 1


def test_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(SkydripError, match="data folder cannot be used"):
        Library(tmp_path / "file")


def test_closed_library_stores_nothing_more(library, tmp_path, monkeypatch):
    monkeypatch.setattr("skydrip.server.store.pack.encode_tile", lambda _: library.close() or b"")
    with pytest.raises(SkydripError, match="stopping"):
        library.add("chart", ramp(1))
    assert packs(tmp_path) == scratch_files(tmp_path) == []
