"""Loops and videos from a client to the list, over real sockets."""

from datetime import UTC, datetime

import pytest
from PIL import Image

from skydrip import client
from skydrip.codec import ReadOptions
from skydrip.imaging.errors import InputError
from tests.support.clip_files import drifting, write_scans, write_video
from tests.support.commands import Commands
from tests.support.picture_files import noise
from tests.support.servers import AUTHORIZED, TOKEN, LiveServer, packs, scratch_files

SKY = drifting(5)


@pytest.fixture
def server(tmp_path):
    with LiveServer(tmp_path / "data") as server:
        yield server


@pytest.fixture
def stills(tmp_path):
    paths = [tmp_path / f'météo "{number}".png' for number in range(3)]
    for path, samples in zip(paths, SKY, strict=False):
        Image.fromarray(samples).save(path)
    return paths


def upload(server, *files, **options):
    return client.upload(f"{server.url}/images/sky", *files, token=TOKEN, **options)


def test_scans_are_listed_with_their_times_and_a_moved_sector_is_a_new_run(server, tmp_path):
    files = [write_scans(tmp_path / f"{n}.nc", SKY[n : n + 1], [5 * n]) for n in (1, 0)]
    assert upload(server, *files).added is None
    moved = write_scans(tmp_path / "moved.nc", SKY[2:], [15, 20, 25], west=20)
    entry = upload(server, moved, append=True)
    times = [datetime(2024, 6, 1, 12, minute, tzinfo=UTC) for minute in (0, 25)]
    assert (entry.frames, entry.added, [entry.first, entry.last]) == (5, 3, times)
    assert client.list_images(server.url) == [entry]
    runs = server.request("GET", "/images/sky").json()["runs"]
    told = [(run["start"], run["frames"], run["last"][11:16], run["bounds"][0]) for run in runs]
    assert told == [(1, 2, "12:05", 9.5), (3, 3, "12:25", 19.5)]
    for query, frame in (("&frame=2", 1), ("", 4)):
        point = server.request("GET", f"/images/sky/point?x=3&y=4{query}").json()
        assert point["bands"][0]["sample"] == SKY[frame, 4, 3]
    assert "1 to 5" in server.request("GET", "/images/sky/point?x=3&y=4&frame=6").json()["error"]


def test_a_form_appends_several_files_by_its_query(server, stills):
    upload(server, stills[0])
    files = [("file", ("sky.png", path.read_bytes())) for path in stills[1:]]
    posted = server.request("POST", "/images?append=1", files=files, headers=AUTHORIZED)
    assert (posted.status_code, posted.json()["frames"], posted.json()["added"]) == (200, 3, 2)


def test_a_bad_file_among_several_is_named_and_nothing_is_stored(server, stills):
    stills[2].write_bytes(b"")
    with pytest.raises(InputError, match=r"^météo _2_\.png: the file is empty"):
        upload(server, *stills)
    assert packs(server.library.folder) == scratch_files(server.library.folder) == []


def test_world_files_that_differ_are_refused(server, stills):
    for west, path in enumerate(stills):
        path.with_suffix(".pgw").write_text(f"0.5\n0\n0\n-0.5\n{west}\n50\n")
    with pytest.raises(InputError, match="do not have the same world file"):
        upload(server, *stills)


def test_a_damaged_video_leaves_the_old_one_in_place(server, tmp_path):
    path = write_video(tmp_path / "a.mp4", noise((20, 48, 64)))
    entry = upload(server, path, options=ReadOptions(rate=2))
    assert (entry.frames, entry.seconds, server.library.series("sky").video) == (2, 0.8, True)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match=r"^sky: the video is damaged"):
        upload(server, path)
    assert client.list_images(server.url) == [entry]


def test_the_commands_tell_what_was_stored_and_what_was_left_out(server, stills, tmp_path):
    skydrip, url = Commands(tmp_path), f"{server.url}/images/"
    write_video(tmp_path / "a.mp4", drifting(10, colour=True), sound=True)
    status, printed, errors = skydrip.run(
        "upload", url + "talk", "a.mp4", "--size", "32x32", "--rate", 5, "--grey"
    )
    assert (status, printed) == (0, "Uploaded talk: 32 x 24, 8-bit grey, 2 frames in 0.4 s\n")
    assert errors[-1] == "Note: the sound is left out"
    upload(
        server,
        *stills[:2],
        options=ReadOptions(start=datetime(2024, 6, 1, 12, tzinfo=UTC), interval=300),
    )
    printed = skydrip.succeeds(
        "upload",
        url + "sky",
        *stills[1:],
        "--append",
        "--start",
        "2024-06-01T14:05+02",
        "--interval",
        600,
    )
    assert printed.startswith("Appended 1 frame to sky")
    assert "3 frames from 2024-06-01 12:00 to 12:15 UTC\n" in skydrip.succeeds("list", server.url)
