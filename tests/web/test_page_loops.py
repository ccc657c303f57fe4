"""Loops, growing series and video in the viewer."""

import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from skydrip.codec import encode
from skydrip.imaging.formats import open_clip
from skydrip.linksim import Profile, Relay
from tests.support.clip_files import write_scans, write_video
from tests.support.fields import chart
from tests.support.links import FAST, carried
from tests.support.loops import drifting, film, scans
from tests.support.proxies import Proxy, listening
from tests.support.servers import TOKEN, wait_until
from tests.support.viewer import PHONE, visiting
from tests.web.player_driver import Player
from tests.web.test_page_local import address_of, view

STORM = drifting(7, 72, 130)
SKY = STORM[0]
TAKEN = [0, 1, 2, 4, 5, 6]  # One scan is missing.
WHOLE, BOX = (0, 0, 130, 72), (40, 30, 24, 18)
SLOW = Profile("slow", down_rate=88_000, up_rate=22_000, round_trip=0.05)


@pytest.fixture(scope="module")
def storm(server):
    server.library.add("storm", scans(STORM[TAKEN], [10 * n for n in TAKEN]))


@pytest.fixture
def link(server):
    with Relay(FAST, ("127.0.0.1", server.port)) as relay:
        yield relay


def append(server, name, number, frame=None):
    clip = scans([STORM[number] if frame is None else frame], [10 * number])
    server.library.add(name, clip, append=number > 0)


def make_box_exact(player):
    player.draw_box(BOX)
    expect(player.page.locator("#exactCost")).to_contain_text("B")
    player.press("Exact")
    player.says("is exact")
    player.press("Close")


def test_a_loop_plays_coarse_then_sharpens_and_nothing_is_sent_twice(storm, link, context):
    url = f"http://127.0.0.1:{link.port}/#storm"
    player = Player.at(context, url, budget=2.5)
    player.is_in_state("Budget used")
    player.plays(range(1, 7))
    player.shows_each(WHOLE, STORM[TAKEN], rms_error=14)
    player.set_option("Budget, kB", 500)
    player.is_in_state("View is sharp")
    make_box_exact(player)
    held = player.showing["held"]
    player.page.close()

    link.cut(1)
    before = carried(link)
    player = Player.at(context, url)
    player.plays(range(1, 7))
    player.is_in_state("View is sharp")
    player.shows_each(BOX, STORM[TAKEN], rms_error=0)
    player.shows_each(WHOLE, STORM[TAKEN], rms_error=4)
    assert player.reading(45, 35).endswith(f"exactly {STORM[0, 35, 45]}")
    assert (player.showing["held"], carried(link) - before < 2500) == (held, True)
    player.make_exact()
    assert np.array_equal(player.save()[:, :, 0], STORM[0])
    assert player.showing["held"] < 1.08 * len(encode(scans(STORM[TAKEN])))


def test_the_player_comes_only_for_a_loop_and_starts_with_a_draft(server, context):
    server.library.add("wide", scans(drifting(4, 64, 400)))
    fetched = []
    context.on("request", lambda request: fetched.append(request.url))
    player = Player.at(context, f"{server.url}/#sky")
    player.is_in_state("View is sharp")
    assert not any("/loops-" in url for url in fetched)
    player.page.goto(f"{server.url}/#wide")
    player.is_in_state("View is sharp")
    wait_until(lambda: player.bitmap_widths[-4:] == [400] * 4)
    assert player.bitmap_widths[0] < 400
    assert any("/loops-" in url for url in fetched)


def test_a_phone_scrubs_through_true_times_and_sees_the_gap(storm, server, browser):
    with visiting(browser, PHONE) as context:
        player = Player.at(context, f"{server.url}/#storm")
        player.page.get_by_label("Speed").select_option("4")
        player.plays(range(1, 7))
        slider, time = player.page.get_by_role("slider", name="Frame"), player.page.locator("#time")
        slider.fill("3")  # The missing scan has a place of its own.
        expect(time).to_have_text("2024-06-01 12:20 UTC\nThen a gap of 20 min")
        expect(player.page.get_by_role("button", name="Play")).to_have_attribute(
            "aria-pressed", "false"
        )
        player.press("Next frame")
        expect(time).to_have_text("2024-06-01 12:40 UTC")
        slider.press("ArrowLeft")
        player.is_at(3)
        for key in ("End", "[", " "):
            player.stage.press(key)
        player.is_at(1)
        expect(player.page.get_by_label("Speed")).to_have_value("2")
        assert player.page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_range_at_a_lower_rate_is_all_that_is_made_exact(storm, server, context):
    player = Player.at(context, f"{server.url}/#storm")
    player.choose(First=2, Last=5, Take=2)
    player.plays([2, 4])
    make_box_exact(player)
    player.shows_each(BOX, STORM[[1, 4]], rms_error=0)
    player.choose(Take=1)
    player.stage.press(".")
    player.is_at(3)
    assert "about" in player.reading(45, 35)


@pytest.mark.parametrize("upgrades", [True, False], ids=["websocket", "plain"])
def test_scans_that_were_appended_play_and_come_back_predicted(server, context, upgrades):
    name = f"feed-{upgrades}"
    for number in range(4):
        append(server, name, number)
    with listening(Proxy(server.port).serve) as barring:
        url = f"http://127.0.0.1:{server.port if upgrades else barring}/#{name}"
        player = Player.at(context, url, budget=500)
        player.is_in_state("View is sharp")
        make_box_exact(player)
        held = player.showing["held"]
        player.page.reload()
        player.plays(range(1, 5))
        player.is_in_state("View is sharp")
        player.shows_each(BOX, STORM[:4], rms_error=0)
        assert player.showing["held"] == held
        context.close()


def test_following_keeps_the_latest_scan_within_its_budget(server, link, context):
    append(server, "latest", 0)
    player = Player.at(context, f"http://127.0.0.1:{link.port}/#latest")
    player.is_in_state("View is sharp")
    alone = player.showing["held"]
    append(server, "latest", 1)
    player.page.reload()
    player.plays([1, 2])
    player.is_in_state("View is sharp")
    assert player.showing["held"] < 1.7 * alone  # The still is kept, and predicts the next.
    player.choose(Follow=1)
    player.press("Follow")
    for number in (2, 3):
        player.is_in_state("Waiting for the next frame")
        before = carried(link)
        append(server, "latest", number)
        player.is_at(number + 1)
        player.is_in_state("Waiting for the next frame")
        player.comes_to_show(WHOLE, STORM[number], rms_error=10)
        assert carried(link) - before < 1100

    append(server, "latest", 4, STORM[4, :60, :80])  # A new run is never mixed with the old.
    player.says("80 × 60")  # noqa: RUF001
    player.is_at(5)
    server.upload("latest", 255 - STORM[0])
    player.says("a different picture")
    player.comes_to_show(WHOLE, 255 - STORM[0], rms_error=12)
    expect(player.page.get_by_role("group", name="Player")).to_be_hidden()


def test_a_radar_loop_keeps_its_palette(server, context):
    frames = [chart(72, 130, seed) for seed in range(3)]
    server.library.add("radar", scans(frames))
    player = Player.at(context, f"{server.url}/#radar")
    player.is_in_state("View is sharp")
    player.stage.press("End")
    player.comes_to_show(WHOLE, frames[2][:, :, 0], rms_error=0)
    assert np.array_equal(player.shown(WHOLE)[:, :, :3], frames[2])


def test_a_loop_of_measurements_has_its_units_and_its_map(server, context, tmp_path):
    rain = (drifting(3, 40, 60, dtype=np.uint16) // 64).astype(np.int16)
    with open_clip([write_scans(tmp_path / "rain.nc", rain, [0, 5, 10])]) as clip:
        server.library.add("rain", clip)
    player = Player.at(context, f"{server.url}/#rain", budget=50)
    player.is_in_state("View is sharp")
    player.make_exact()
    player.stage.press("End")
    expect(player.page.get_by_role("button", name="Map")).to_be_visible()
    expect(player.page.locator("#time")).to_have_text("2024-06-01 12:10 UTC")
    assert re.search(rf"exactly {rain[2, 20, 30] / 2:g} mm\s+30°", player.reading(30, 20))


def test_a_video_plays_while_it_arrives_and_only_a_few_groups_are_kept(server, context):
    frames = drifting(80, 32, 48)
    server.library.add("briefing", film(frames, 250))
    with Relay(SLOW, ("127.0.0.1", server.port)) as link:
        player = Player.at(context, f"http://127.0.0.1:{link.port}/#briefing")
        player.page.get_by_label("Speed").select_option("4")
        player.is_at(80)
        played = [int(words.split()[0]) for words in player.counted if "/" in words]
        assert played == sorted(played)
        assert len(played) > 56
        assert player.most_bitmaps <= 40
        player.page.get_by_role("slider", name="Frame").fill("50")
        player.comes_to_show((0, 0, 48, 32), frames[50], rms_error=5)
        expect(player.page.locator("#time")).to_have_text("0:12.50")


def test_several_files_or_a_video_are_uploaded_and_notes_are_shown(server, context, tmp_path):
    files = []
    for number in (10, 9, 8):
        Image.fromarray(STORM[number - 8]).save(file := io.BytesIO(), "PNG")
        files.append({"name": f"gale_{number}.png", "mimeType": "", "buffer": file.getvalue()})
    video = write_video(tmp_path / "talk.mp4", drifting(4, 32, 48), sound=True)
    with view(tmp_path, server.port) as process:
        player = Player.at(context, address_of(process))
        for chosen in (files, video):
            player.press("Upload")
            player.page.get_by_label("File").set_input_files(chosen)
            player.page.get_by_label("Token").fill(TOKEN)
            player.page.get_by_label("Token").press("Enter")
            expect(
                player.page.get_by_role("link", name=re.compile("gale.*3 frames"))
            ).to_be_attached()
        player.says("the sound is left out")
        player.press("Close")
        player.page.get_by_role("link", name="gale").click()
        player.is_in_state("View is sharp")
        player.shows_each(WHOLE, STORM[:3], rms_error=8)
