"""Store and forward: answers that are lost, repeated, late or damaged harm nothing."""

import shutil

import numpy as np
import pytest

from skydrip import client
from skydrip.client import View
from skydrip.codec import InputError, Raster, Rule, SkydripError
from skydrip.protocol.mail.answer import answers_in
from skydrip.server.library.library import Library
from tests.support.fields import chart
from tests.support.loops import drifting, film, samples_of, scans
from tests.support.measurements import measured, world_grid
from tests.support.picture_files import assert_identical
from tests.support.pictures import clouds, noise, rms_error
from tests.support.post import Boat
from tests.support.servers import LiveServer

SKY, FRAMES = clouds(70, 90), drifting(6, 48, 64)
LATEST = View(frames=(-1, None, 1))


@pytest.fixture
def library(tmp_path):
    library = Library(tmp_path / "data")
    yield library
    library.close()


@pytest.fixture
def boat(library, tmp_path):
    return Boat(library, tmp_path / "cache")


def grow(library, *numbers):
    for number in numbers:
        library.add("sky", scans([FRAMES[number]], [10 * number]), append=True)


def shown(received):
    return samples_of(received.rendering.clip())


@pytest.mark.parametrize(
    "truth", [SKY, chart(60, 90), np.full((1, 1), 7, np.uint8)], ids=["sky", "chart", "dot"]
)
def test_small_answers_add_up_to_exact_and_repeat_nothing(boat, library, tmp_path, truth):
    library.add("sky", Raster(truth))
    whole, files = Boat(library, tmp_path / "other").order(), []
    while not files or answers_in(files[-1])[0].bytes_left:
        files.append(boat.order(max_bytes=700))
        received = boat.receive(files[-1])
    assert_identical(shown(received)[0], truth)
    assert received.rendering.max_error == 0
    assert all(len(file) > 600 for file in files[:-1])
    assert sum(map(len, files)) < 1.1 * len(whole) + 90 * len(files)
    assert not answers_in(boat.order())[0].pieces


@pytest.mark.parametrize("seed", range(2))
def test_lost_repeated_and_late_answers_harm_nothing(boat, library, seed):
    dice, is_feed = np.random.default_rng(seed), seed % 2
    grow(library, 0, 1, 2) if is_feed else library.add("sky", scans(FRAMES[:3], [0, 10, 20]))
    views = View(), View(region=(8, 8, 30, 20)), View(max_error=3), View(size=(32, 32)), LATEST
    boat.receive(first := boat.order(max_bytes=600))
    post, error, bound = [first], np.inf, np.inf
    for _ in range(5):
        for _ in range(dice.integers(1, 3)):
            post.append(boat.order(views[dice.integers(5)], int(dice.choice([600, 1200, 2500]))))
        assert not boat.receive(post[dice.integers(len(post))]).flaw
        now = boat.receive(first)
        assert not now.brought
        assert rms_error(shown(now), FRAMES[:3]) <= 1.02 * error  # More bits need not always help.
        error = rms_error(shown(now), FRAMES[:3])
        if bound < np.inf or now.rendering.max_error is not None:
            assert (
                abs(shown(now).astype(int) - FRAMES[:3]).max() <= now.rendering.max_error <= bound
            )
            bound = now.rendering.max_error
    boat.fetch()
    for file in dice.permutation(np.array(post, object)):
        boat.receive(file)
    assert_identical(shown(last := boat.receive(first)), FRAMES[:3])
    assert last.rendering.max_error == 0


def test_a_repeated_answer_leaves_the_cache_as_it_was(boat, library):
    library.add("sky", Raster(SKY))
    boat.receive(file := boat.order(max_bytes=900))
    before = {path: path.read_bytes() for path in boat.cache.rglob("*") if path.is_file()}
    assert not boat.receive(file).brought
    assert before == {path: path.read_bytes() for path in boat.cache.rglob("*") if path.is_file()}


def test_a_late_answer_does_not_bring_back_a_replaced_picture(boat, library):
    library.add("sky", Raster(SKY))
    boat.fetch(max_bytes=500)
    old, delayed = boat.order(), boat.ask()
    library.add("sky", Raster(new := noise(20, 30)))
    assert_identical(shown(boat.receive(boat.answer(delayed)))[0], new)
    late = boat.receive(old)
    assert late.is_outdated
    assert_identical(shown(late)[0], new)


def test_a_series_that_was_begun_again_alike_is_not_mixed_with_the_old(boat, library):
    first, old, new = noise(20, 30), noise(20, 30, seed=1), noise(20, 30, seed=2)
    for frame, budget in ((old, 9000), (new, 500)):
        library.add("sky", Raster(first))
        library.add("sky", Raster(frame), append=True)
        picture = boat.fetch(LATEST, budget).rendering.picture().samples
    assert rms_error(picture, new) < rms_error(picture, old)


def test_the_latest_scan_builds_on_the_one_held_and_never_goes_back(boat, library, tmp_path):
    grow(library, 0)
    boat.receive(early := boat.order(LATEST))
    grow(library, 1)
    alone = Boat(library, tmp_path / "other").fetch(LATEST, 400)
    helped = boat.fetch(LATEST, 400)
    assert rms_error(shown(helped)[0], FRAMES[1]) < 0.9 * rms_error(shown(alone)[0], FRAMES[1])
    assert_identical(shown(boat.receive(early)), shown(helped))


def test_new_frames_catch_up_with_those_that_are_held_and_a_request_stays_short(boat, library):
    grow(library, 0, 1, 2, 3)
    last_four = View(frames=(-4, None, 1))
    boat.fetch(last_four, 2500)
    grow(library, 4, 5)
    library.trim("sky", keep=4)
    text = boat.ask(last_four, 1300)
    assert len(text.splitlines()) <= 6
    frames = shown(boat.receive(boat.answer(text)))
    errors = [rms_error(*pair) for pair in zip(frames, FRAMES[2:], strict=True)]
    assert max(errors) < 1.5 * min(errors)


def test_a_budget_too_small_for_every_frame_goes_to_the_newest(boat, library):
    grow(library, *range(6))
    frames = shown(boat.fetch(max_bytes=400))
    assert 1 <= len(frames) < 6
    assert np.argmin([rms_error(frames[-1], truth) for truth in FRAMES]) == 5


def test_a_budget_too_small_for_a_whole_video_goes_to_its_start(boat, library):
    library.add("sky", film(FRAMES, 1000))
    times = [frame.at for frame in boat.fetch(max_bytes=350).rendering.clip().frames()]
    assert times in ([0, 1000], [0, 1000, 2000, 3000])


def test_a_box_across_the_seam_of_a_picture_never_seen(boat, library):
    library.add("sky", measured(world := clouds(90, 180), grid=world_grid(2)))
    boat.fetch(max_bytes=600, bbox=(140, -20, -150, 20))
    received = boat.fetch(bbox=(140, -20, -150, 20))
    assert_identical(shown(received)[0], np.roll(world, 20, 1)[35:55, :35])


def test_rules_sharpen_their_part_first_and_can_be_resumed(boat, library, tmp_path):
    library.add("sky", Raster(SKY))
    view, part = View(prefer=(Rule.parse("area:0,0,32,32@30"),)), np.s_[:32, :32]
    even = shown(Boat(library, tmp_path / "other").fetch(max_bytes=500))[0]
    keen = shown(boat.fetch(view, 500))[0]
    assert rms_error(keen[part], SKY[part]) < 0.7 * rms_error(even[part], SKY[part])
    assert_identical(shown(boat.fetch(view))[0], SKY)


def test_a_cut_or_damaged_answer_gives_what_came_before_and_nothing_false(boat, library):
    library.add("sky", Raster(SKY))
    file, usable = boat.order(), 0
    for at in range(3, len(file), len(file) // 6):
        for bad in (file[:at], file[:at] + bytes([file[at] ^ 16]) + file[at + 1 :]):
            shutil.rmtree(boat.cache, ignore_errors=True)
            try:
                received = boat.receive(bad)
            except SkydripError:
                continue
            assert received.flaw
            assert received.rendering.max_error is None
            usable += received.brought
            assert_identical(shown(boat.receive(file))[0], SKY)
    assert usable >= 4


def test_an_answer_to_a_cache_that_was_lost_says_so(boat, library):
    library.add("sky", Raster(SKY))
    boat.fetch(max_bytes=500)
    file = boat.order()
    shutil.rmtree(boat.cache)
    assert "builds on bits that the cache lacks" in boat.receive(file).flaw
    assert_identical(shown(boat.fetch())[0], SKY)


def test_a_refusal_reaches_the_sender(boat, library):
    with pytest.raises(InputError, match="refused: the server has no picture"):
        boat.fetch()
    library.add("sky", Raster(SKY))
    with pytest.raises(InputError, match="choose one within 90 x 70"):
        boat.fetch(View(region=(500, 0, 5, 5)))


def test_mail_and_a_live_link_share_what_they_hold(tmp_path):
    with LiveServer(tmp_path / "data") as server:
        grow(server.library, 0, 1)
        boat = Boat(server.library, tmp_path / "cache", url := f"{server.url}/images/sky")
        crossed = boat.order(max_bytes=900)
        client.get(url, cache=boat.cache, max_bytes=2500)
        boat.receive(crossed)
        assert len(boat.order()) < len(Boat(server.library, tmp_path / "other").order()) - 1000
        boat.fetch()
        again = client.get(f"{url}/latest", cache=boat.cache)
    assert (again.exact, again.progress.image_bytes, again.clip) == (True, 0, None)
    assert_identical(samples_of(client.get(url, cache=boat.cache, max_bytes=0).clip), FRAMES[:2])


def test_an_answer_whose_frames_lie_outside_its_run_brings_nothing(library, tmp_path):
    """Fuzzing found it."""
    library.add("sky", Raster(SKY))
    boat = Boat(library, tmp_path / "cache")
    (answer,) = answers_in(boat.order())
    forged = answer._replace(pieces=(answer.pieces[0]._replace(first=5),))
    received = boat.receive(forged.to_bytes())
    assert (received.brought, "outside its run" in received.flaw) == (False, True)
