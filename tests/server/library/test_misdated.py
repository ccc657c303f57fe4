"""A frame that is dated far ahead never shuts later ones out of a series."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from skydrip import client
from skydrip.imaging.errors import InputError
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import Raster
from skydrip.server.db.tables import moment
from skydrip.server.library.audit import audit
from skydrip.server.library.library import Library
from skydrip.server.library.misdated import Dating
from tests.support.loops import drifting, samples_of
from tests.support.picture_files import assert_identical
from tests.support.servers import LiveServer

FRAMES = drifting(6, 24, 32)
TODAY = datetime.now(UTC).replace(microsecond=0)
YEAR = 365 * 24


@pytest.fixture
def library(tmp_path):
    with closing(Library(tmp_path)) as library:
        yield library


def append(library, hours):
    """Make scans. `hours` gives each picture's number its time, in hours from now."""
    frames = [
        Frame(Raster(FRAMES[number], meaning=Meaning(time=TODAY + timedelta(hours=hour))))
        for number, hour in hours.items()
    ]
    return library.add("sky", Clip(lambda: iter(frames), len(frames)), append=True)


def poison(library, monkeypatch, *uploads):
    """Store frames as version 1 did, which judged no time."""
    with monkeypatch.context() as patch:
        patch.setattr(Dating, "check", lambda *_: None)
        for hours in uploads:
            append(library, hours)


def hours_of(library):
    times = sorted(library.catalog.times("sky").values())
    return [(moment(time) - TODAY) / timedelta(hours=1) for time in times]


def test_an_appended_scan_that_is_a_year_ahead_is_refused_but_a_forecast_is_not(library):
    append(library, {0: -3})
    with pytest.raises(InputError, match="365 days ahead, and would shut later ones out of sky"):
        append(library, {1: -2, 2: YEAR})
    append(library, {1: -2, 2: 16 * 24})
    assert hours_of(library) == [-3, -2, 16 * 24]


def test_a_series_about_the_future_grows_and_loses_nothing(library):
    for number in range(5):
        assert not append(library, {number: (number + 1) * YEAR}).notes
    with pytest.raises(InputError, match="older than"):
        append(library, {5: -1})
    assert len(hours_of(library)) == 5


@pytest.mark.parametrize(
    "uploads",
    [
        ({0: -4}, {1: -3}, {2: YEAR}),
        ({0: -4, 1: -3, 2: YEAR},),
        ({0: -4}, {1: -3, 2: YEAR}),
    ],
    ids=["alone in its group", "in the only group", "in the last group"],
)
def test_a_stored_misdated_frame_gives_way_and_leaves_clients_too(tmp_path, monkeypatch, uploads):
    with LiveServer(tmp_path / "data") as server:
        library, url = server.library, f"{server.url}/images/sky"
        poison(library, monkeypatch, *uploads)
        client.get(url, cache=tmp_path)
        (note,) = append(library, {3: -2}).notes
        assert "365 days ahead, was withdrawn" in note
        assert append(library, {1: -3, 4: -1}).frames == 1
        assert hours_of(library) == [-4, -3, -2, -1]
        assert_identical(samples_of(client.get(url, cache=tmp_path).clip), FRAMES[[0, 1, 3, 4]])
        findings = audit(library)
        assert (findings.faults, findings.orphans) == ([], 0)


def test_a_series_that_was_trimmed_to_its_misdated_frame_starts_afresh(library, monkeypatch):
    poison(library, monkeypatch, {0: -4}, {1: YEAR})
    library.trim("sky", keep=1)
    assert append(library, {2: -1}).frames == 1
    assert hours_of(library) == [-1]
