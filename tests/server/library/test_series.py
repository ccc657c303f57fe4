"""A name stands for a series, which grows without a change to what it has."""

import asyncio
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from skydrip.codec.coding.parts import Part
from skydrip.codec.render.samples import read_samples
from skydrip.imaging.errors import InputError
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import Raster
from skydrip.server.errors import UnavailableError
from skydrip.server.library.library import Library
from tests.support.clip_files import drifting
from tests.support.picture_files import assert_identical
from tests.support.servers import PATIENCE, packs, scratch_files

NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)
SKY = drifting(40)


def scan(number, samples=None):
    """They come every five minutes."""
    meaning = Meaning(time=NOON + timedelta(minutes=5 * number))
    return Raster(SKY[number] if samples is None else samples, meaning)


def clip_of(*frames):
    frames = [each if isinstance(each, Frame) else Frame(each) for each in frames]
    return Clip(lambda: iter(frames), len(frames))


def scans(*numbers):
    return clip_of(*map(scan, numbers))


def assert_holds(series, expected):
    assert series.total == len(expected)
    for frame, samples in enumerate(expected):
        index = series.index(frame)
        part = Part(series.open(index), frame - series.gops[index].first)
        assert_identical(read_samples(part, part.header.bounds)[..., 0], samples)


@pytest.fixture
def library(tmp_path):
    with closing(Library(tmp_path)) as library:
        yield library


def test_a_long_loop_is_several_gops_of_one_run_with_rising_progress(library):
    shares = []
    library.add("sky", scans(*range(40)), progress=shares.append)
    series = library.series("sky")
    assert len(series.gops) > 1
    assert {(group.run, series.motion(n)) for n, group in enumerate(series.gops)} == {(0, b"")}
    assert_holds(series, SKY)
    assert (shares, shares[-1] > 0.9) == (sorted(shares), True)
    assert library.series("sky") is series


def test_appending_keeps_the_packs_and_predicts_the_new_gop(library, tmp_path):
    library.add("sky", scans(0, 1, 2), append=True)
    before, [pack] = library.series("sky"), packs(tmp_path)
    stored = pack.stat()
    added = library.add("sky", scan(3), append=True)
    after = library.series("sky")
    assert (added.frames, added.entry.last - added.entry.first) == (1, 15 * 60_000)
    assert after.gops[:-1] == before.gops
    assert (pack.stat().st_ino, pack.stat().st_mtime_ns) == (stored.st_ino, stored.st_mtime_ns)
    assert (after.gops[-1].run, bool(after.motion(1))) == (0, True)
    assert_holds(after, SKY[:4])
    assert_holds(before, SKY[:3])
    library.add("sky", scan(9))
    assert (library.series("sky").total, len(packs(tmp_path))) == (1, 1)


def test_a_changed_size_starts_a_new_run(library):
    library.add("sky", clip_of(scan(0), scan(1), scan(2, SKY[2, :20])))
    library.add("sky", clip_of(scan(3, SKY[3, :20]), scan(4)), append=True)
    series = library.series("sky")
    assert [(group.first, group.run) for group in series.gops] == [(0, 0), (2, 2), (3, 2), (4, 4)]
    assert [bool(series.motion(index)) for index in range(4)] == [False, False, True, False]


def test_scans_that_are_sent_again_are_passed_over(library):
    first = library.add("sky", scans(0, 1, 2)).entry
    assert library.add("sky", scan(1), append=True)[:3] == (first, True, 0)
    assert library.add("sky", scans(1, 2, 3), append=True).frames == 1
    assert_holds(library.series("sky"), SKY[:4])


def test_without_times_only_a_repeat_of_the_latest_frames_is_passed_over(library):
    counts = [library.add("sky", Raster(SKY[n]), append=True).frames for n in (0, 1, 1, 0)]
    assert counts == [1, 1, 0, 1]


def test_an_appended_animation_starts_where_the_last_ended(library):
    for start in (0, 2):
        frames = (Frame(Raster(SKY[start + n]), 100 * n, 100) for n in range(2))
        entry = library.add("sky", clip_of(*frames), append=True).entry
    assert (entry.duration, library.open("sky").header.times) == (400, (200, 300))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (scans(1, 3), "12:05:00 UTC is older than sky's last, 2024-06-01 12:10:00 UTC; append"),
        (scan(2, SKY[9]), "another scan of 2024-06-01 12:10:00 UTC already"),
        (Raster(SKY[3]), "without times; give their time with --start"),
    ],
    ids=["older", "different", "untimed"],
)
def test_a_scan_that_does_not_follow_is_refused(library, given, words):
    entry = library.add("sky", scans(0, 2)).entry
    with pytest.raises(InputError, match=words):
        library.add("sky", given, append=True)
    assert library.entries() == [entry]


def test_a_failure_in_a_late_frame_stores_none(library, tmp_path):
    def frames():
        yield from scans(*range(35)).frames()
        raise InputError("frame 36 is damaged; mend it")

    with pytest.raises(InputError, match="frame 36"):
        library.add("sky", Clip(frames, 40))
    assert library.entries() == packs(tmp_path) == scratch_files(tmp_path) == []


@pytest.mark.parametrize(("append", "expected"), [(True, [0, 1, 2]), (False, [1, 2])])
def test_an_append_that_another_process_overtakes_follows_it(library, tmp_path, append, expected):
    library.add("sky", scan(0))
    with closing(Library(tmp_path)) as other:
        rivals = [scan(1)]

        def overtake(share):
            while rivals:
                other.add("sky", rivals.pop(), append=append)

        library.add("sky", scan(2), append=True, progress=overtake)
    assert_holds(library.series("sky"), SKY[expected])


def waits_for(library, change):
    async def wait():
        series = library.series("sky")
        last = series.gops[-1].identity
        waiting = asyncio.create_task(library.wait_for_change("sky", series.total, last))
        await asyncio.to_thread(library.add, "sky", scan(0), append=True)  # This changes nothing.
        assert not waiting.done()
        await asyncio.to_thread(change)
        await asyncio.wait_for(waiting, PATIENCE)

    asyncio.run(wait())


def test_a_waiter_is_woken_without_polling_by_an_append_a_deletion_or_a_stop(library, monkeypatch):
    monkeypatch.setattr("skydrip.server.library.library.POLL_SECONDS", 2 * PATIENCE)
    library.add("sky", scan(0))
    waits_for(library, lambda: library.add("sky", scan(1), append=True))
    waits_for(library, lambda: library.remove("sky"))
    library.add("sky", scan(0))
    with pytest.raises(UnavailableError, match="stopping"):
        waits_for(library, library.close)


def test_a_waiter_learns_of_another_process(library, tmp_path, monkeypatch):
    monkeypatch.setattr("skydrip.server.library.library.POLL_SECONDS", 0.01)
    library.add("sky", scan(0))
    with closing(Library(tmp_path)) as other:
        waits_for(library, lambda: other.add("sky", scan(1)))
