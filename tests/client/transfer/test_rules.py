"""Rules on the link: changed in mid-stream, resumed, and paid for out of the budget."""

import numpy as np
import pytest

from skydrip.client import State, View
from skydrip.codec import InputError, Rule
from tests.support.links import Virtual, clouds, finish, psnr
from tests.support.picture_files import assert_identical
from tests.support.pictures import class_map

SKY = clouds(160, 200)
CORNER = np.s_[:48, :48]
TURNS = "area:0,0,48,48", "edge", "range:..90", "frequency:high", "line:10,150,190,150"


def preferring(*texts, **fields):
    return View(prefer=tuple(map(Rule.parse, texts)), **fields)


def fetch(cache, view, **options):
    with Virtual(SKY).session(cache, **options) as session:
        session.look(view)
        return finish(session), session.picture().samples


@pytest.fixture(scope="module")
def plain_cost(tmp_path_factory):
    return fetch(tmp_path_factory.mktemp("plain"), View())[0].image_bytes


@pytest.mark.parametrize("upgrades", [True, False], ids=["websocket", "plain"])
def test_changing_rules_in_mid_stream_loses_nothing(tmp_path, plain_cost, upgrades):
    turns = list(TURNS)
    with Virtual(SKY, upgrades=upgrades).session(tmp_path) as session:
        for progress in session.stream():
            if turns and progress.image_bytes > 500 * (len(TURNS) - len(turns)):
                session.look(preferring(turns.pop()))
        assert not turns
        assert_identical(session.picture().samples, SKY)
    assert progress.image_bytes < 1.05 * plain_cost


def test_instalments_under_different_rules_add_up(tmp_path, plain_cost):
    runs = [fetch(tmp_path, preferring(text), max_bytes=1800)[0] for text in TURNS]
    assert all(run.image_bytes > 300 and run.bytes <= 1800 for run in runs)
    last, picture = fetch(tmp_path, View())
    assert_identical(picture, SKY)
    assert sum(run.image_bytes for run in (*runs, last)) < 1.07 * plain_cost


@pytest.mark.parametrize("fields", [{}, {"region": (0, 0, 150, 150)}])
def test_a_budget_goes_to_the_preferred_area(tmp_path, fields):
    plain, ruled = (
        fetch(tmp_path / str(len(texts)), preferring(*texts, **fields), max_bytes=1800)[1]
        for texts in ((), TURNS[:1])
    )
    assert psnr(ruled[CORNER], SKY[CORNER]) > psnr(plain[CORNER], SKY[CORNER]) + 3


def test_a_budget_too_small_for_the_weights_still_buys_a_picture(tmp_path):
    last, picture = fetch(tmp_path, preferring("edge"), max_bytes=900)
    assert (last.state, last.bytes <= 900) == (State.OUT_OF_BYTES, True)
    assert psnr(picture, SKY) > 22


def test_the_servers_objection_reaches_the_user(tmp_path):
    with pytest.raises(InputError, match="no pixel of the picture lies in the range 300"):
        fetch(tmp_path, preferring("range:300.."))


def test_a_chart_comes_exact_with_a_word_that_rules_do_not_bear_on_it(tmp_path):
    chart, notes = class_map(40, 50), []
    with Virtual(chart).session(tmp_path, notify=notes.append) as session:
        session.look(preferring("edge"))
        finish(session)
        assert_identical(session.picture().samples, chart)
    assert ["name a region" in note for note in notes] == [True]
