"""Series that grow scan by scan, as feeds do: what comes first, and what is said of it."""

from playwright.sync_api import expect

from skydrip.linksim import Profile, Relay
from tests.support.fields import chart
from tests.support.loops import drifting, film, scans
from tests.support.servers import wait_until
from tests.web.player_driver import Player

STORM = drifting(64, 40, 56)
SKY = STORM[0]
WHOLE, BOX = (0, 0, 56, 40), (20, 12, 12, 10)
SHARP = 10  # A sharp frame is about 8 levels from its source, and 20 from its neighbours.
# Each turn takes a while, so that the order of the frames can be seen.
DISTANT = Profile("distant", down_rate=88_000, up_rate=88_000, round_trip=0.3)


def feed(server, name, numbers, frames=STORM, minutes=10):
    for number in numbers:
        server.library.add(name, scans([frames[number]], [minutes * number]), append=number > 0)
    return f"{server.url}/#{name}"


def is_pressed(player, label, pressed=True):
    button = player.page.get_by_role("button", name=label)
    expect(button).to_have_attribute("aria-pressed", str(pressed).lower())


def test_a_night_of_scans_comes_newest_first_and_a_followed_scan_ahead_of_them(server, context):
    feed(server, "night", range(2))
    with Relay(DISTANT, ("127.0.0.1", server.port)) as link:
        player = Player.at(context, f"http://127.0.0.1:{link.port}/#night", budget=500)
        player.is_in_state("View is sharp")
        assert player.counted[0] == "2 / 2"
        feed(server, "night", range(2, 62))
        player.page.reload()
        wait_until(lambda: len(player.arrivals(after=2)) >= 3)
        assert player.arrivals(after=2)[:3] == [62, 60, 61]
        assert next(words for words in player.counted if words.endswith("/ 62")) == "62 / 62"

        player.page.get_by_role("slider", name="Frame").fill("5")
        player.says("Frame 20 has yet to come. This is frame")
        wait_until(lambda: 20 in player.arrivals())
        player.press("Follow")
        player.is_at(62)
        feed(server, "night", [62])
        before = len(player.arrivals())
        player.is_at(63)
        assert player.arrivals().index(63) <= before + 10  # A check comes after 3 s of turns.
        assert len(player.arrivals()) < 44  # The history was still coming.
        player.comes_to_show(WHOLE, STORM[62], rms_error=SHARP)
        assert player.blanks == 0


def test_one_scan_can_be_followed_and_follow_and_range_outlast_a_reload(server, context):
    player = Player.at(context, feed(server, "young", [0]))
    player.is_in_state("View is sharp")
    held = player.showing["held"]
    player.press("Follow")
    player.is_in_state("Waiting for the next frame")
    player.page.reload()
    player.is_in_state("Waiting for the next frame")
    assert player.showing["held"] == held
    feed(server, "young", range(1, 4))
    player.is_at(4)
    player.choose(First=3)
    player.page.reload()
    player.is_in_state("Waiting for the next frame")
    player.is_at(4)
    is_pressed(player, "Follow")
    player.press("Play")
    player.plays([3, 4])


def test_held_scans_that_the_server_has_dropped_still_play_and_the_socket_goes_on(server, context):
    player = Player.at(context, feed(server, "expiring", range(3)))
    player.is_in_state("View is sharp")
    feed(server, "expiring", range(3, 8))
    server.library.trim("expiring", keep=2)
    requests = []
    context.on("request", lambda request: requests.append(request.url))
    player.page.reload()
    player.is_in_state("Sharp in frames 7 to 8")
    player.plays([1, 2, 3, 7, 8])
    assert [url for url in requests if "/images/expiring/p" in url] == []
    player.shows_each(WHOLE, STORM[:2], rms_error=SHARP)
    player.says("Then a gap of 40 min")
    player.stage.press(".")
    player.is_at(7)
    player.choose(Last=5)
    player.says("no longer has the frames under Range")
    player.is_in_state("Sharp in frames 7 to 8")


def test_a_chart_opens_on_its_newest_edition_alone_and_radar_as_a_loop(server, context):
    frames = [chart(40, 56, seed) for seed in range(7)]
    player = Player.at(context, feed(server, "analysis", range(7), frames, minutes=360))
    player.is_in_state("View is sharp")
    player.comes_to_show(WHOLE, frames[6][:, :, 0], rms_error=0)
    is_pressed(player, "Play", False)
    assert player.counted == ["7 / 7"]
    assert set(player.arrivals()) <= {7, 3}  # The time of one other edition tells it from radar.
    player.press("Previous frame")
    player.comes_to_show(WHOLE, frames[5][:, :, 0], rms_error=0)
    player.press("Play")
    player.plays(range(1, 8))

    player.page.goto(feed(server, "echoes", range(3), frames, minutes=5))
    player.plays(range(1, 4))


def test_a_box_is_called_exact_only_of_its_frames_and_a_backward_range_is_refused(server, context):
    player = Player.at(context, feed(server, "boxed", range(12)))
    player.choose(First=9)
    player.plays(range(9, 13))
    player.draw_box(BOX)
    player.press("Exact")
    player.says("is exact")
    player.choose(First=7)
    player.says("was made exact only in frames 9 to 12")
    player.press("Exact")
    player.says("is exact")
    player.press("Close")
    player.shows_each(BOX, STORM[6:8], rms_error=0)

    player.choose(First=12, Last=4)
    player.press("Range")
    player.says("The first frame, 12, is after the last, 4")
    player.is_at(12)


def test_the_last_frame_of_a_video_sharpens(server, context):
    frames = [drifting(1, 72, 130, seed=seed)[0] for seed in range(8)]
    server.library.add("ending", film(frames, 40))  # It is over before much of it can come.
    with Relay(DISTANT, ("127.0.0.1", server.port)) as link:
        player = Player.at(context, f"http://127.0.0.1:{link.port}/#ending", budget=500)
        player.is_at(8)
        player.is_in_state("This frame is sharp")
        player.comes_to_show((0, 0, 130, 72), frames[-1], rms_error=SHARP)
