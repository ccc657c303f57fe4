"""The viewer served from the user's own machine: `skydrip view` and `skydrip demo`."""

import re

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from skydrip.linksim import Relay
from tests.support.commands import Commands, await_line
from tests.support.links import FAST, carried
from tests.support.pictures import clouds
from tests.support.proxies import Proxy, listening
from tests.support.servers import AUTHORIZED, request
from tests.support.viewer import Viewer, visiting

SKY = clouds(150, 200)


def view(folder, port):
    return Commands(folder).start("view", f"127.0.0.1:{port}", "--port", 0, "--no-browser")


def address_of(process):
    return await_line(process.stdout, r" is at (\S+)")[1]


def fetch_exact(context, url):
    viewer = Viewer.at(context, url)
    viewer.page.get_by_role("link", name="sky").click()
    viewer.is_in_state("View is sharp")
    viewer.stage.press("Enter")
    viewer.press("Exact")
    viewer.says("is exact")
    assert np.array_equal(viewer.save()[:, :, 0], SKY)
    return viewer


def test_only_the_list_and_image_data_cross_the_link(server, browser, tmp_path):
    with (
        Relay(FAST, ("127.0.0.1", server.port)) as relay,
        view(tmp_path, relay.port) as process,
        visiting(browser) as context,
    ):
        viewer = fetch_exact(context, address_of(process))
        assert carried(relay) - viewer.showing["held"] < 1500


def test_plain_http_is_passed_on_where_websockets_are_barred(server, browser, tmp_path):
    with (
        listening(Proxy(server.port).serve) as port,
        view(tmp_path, port) as process,
        visiting(browser) as context,
    ):
        fetch_exact(context, address_of(process))


def test_writes_are_passed_on_but_not_for_other_sites(server, tmp_path):
    Image.fromarray(SKY).save(tmp_path / "sky.png")
    with view(tmp_path, server.port) as process:
        url, file = address_of(process) + "images/copy", (tmp_path / "sky.png").read_bytes()
        assert request("PUT", url, content=file).status_code == 401
        assert request("PUT", url, content=file, headers=AUTHORIZED).status_code == 201
        assert request("GET", url).json()["width"] == 200
        assert request("GET", url, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
        assert request("GET", url, headers={"Host": "other.test"}).status_code == 400
        assert request("DELETE", url, headers=AUTHORIZED).status_code == 204


def test_the_demo_shows_the_viewer_beside_a_jpeg_of_the_same_bytes(browser, tmp_path):
    Image.fromarray(clouds(600, 800, channels=3)).save(tmp_path / "my storm.png")
    demo = Commands(tmp_path).start("demo", "my storm.png", "--no-browser", "--profile", "iridium")
    with demo as process, visiting(browser) as context:
        page = Viewer.at(context, address_of(process)).page
        expect(page.get_by_text(re.compile("From the first"))).to_be_visible()
        viewer = Viewer(page.frames[1])
        page.get_by_label("Link").select_option("certus")
        viewer.holds(9000)
        viewer.press("Pause")
        expect(page.locator("#caption")).to_have_text(re.compile(r"From the first (9|\d\d)"))
        jpeg = Viewer(page).screen()
        assert jpeg[jpeg[:, :, 3] == 255, 0].std() > 10
        viewer.press("Go on")
        page.get_by_role("button", name="Drop the link").click()
        viewer.stage.press("+")
        viewer.is_in_state("Offline")


def test_the_demo_plays_the_briefing_in_a_terminal(tmp_path):
    sky = clouds(300, 300)
    Image.fromarray(sky).save(tmp_path / "sky.png")
    printed = Commands(tmp_path).succeeds("demo", "sky.png", "--terminal", "--profile", "certus")
    assert "The region equals the source" in printed
    exact = np.asarray(Image.open(tmp_path / "skydrip-demo" / "3-exact.png"))
    assert np.array_equal(exact, sky[102:198, 102:198])
