"""The viewer's controls, on a laptop and on a phone, and what it does with other people's text."""

import io
import re
from urllib.parse import quote

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from skydrip.linksim import Relay
from tests.support.links import FAST, carried, crop
from tests.support.pictures import clouds, gradient_with_diagonal, ramp
from tests.support.servers import TOKEN, LiveServer
from tests.support.viewer import PHONE, Viewer, visiting

SKY = clouds(400, 500)
MARKUP = '<img src=x onerror="document.title=1"><b>storm</b>'


def sharp(context, url):
    viewer = Viewer.at(context, url)
    viewer.is_in_state("View is sharp")
    return viewer


def test_mouse_and_keyboard_pan_and_zoom_and_the_address_follows(server, context):
    viewer = sharp(context, f"{server.url}/#sky")
    fitted, eye = viewer.showing, viewer.on_screen(100, 300)
    viewer.page.mouse.move(*eye)
    viewer.page.mouse.wheel(0, -600)
    expect(viewer.page).to_have_url(re.compile(r"#sky/\d+,\d+,\d+,\d+$"))
    assert viewer.showing["scale"] == pytest.approx(4 * fitted["scale"])
    assert viewer.on_screen(100, 300) == pytest.approx(eye, abs=4)

    viewer.drag((400, 300), (450, 280))
    viewer.stage.press("ArrowRight")
    assert viewer.on_screen(100, 300) == pytest.approx((eye[0] + 50 - 60, eye[1] - 20), abs=4)

    context.grant_permissions(["clipboard-read", "clipboard-write"])
    viewer.press("More")
    viewer.press("Copy link")
    viewer.says("is copied")
    link, here = viewer.page.evaluate("navigator.clipboard.readText()"), viewer.showing
    viewer.stage.press("0")
    assert viewer.showing["scale"] == fitted["scale"]
    viewer.page.close()
    there = sharp(context, link).showing
    assert [there[key] for key in "xy"] == pytest.approx([here[key] for key in "xy"], abs=1)
    assert there["scale"] == pytest.approx(here["scale"], rel=0.03)


def test_a_phone_pans_pinches_and_draws_a_box(server, browser):
    with visiting(browser, PHONE) as context:
        viewer = sharp(context, f"{server.url}/#sky")
        screen = context.new_cdp_session(viewer.page)

        def touch(start, end):
            for kind, fingers in (("Start", start), ("Move", end), ("End", ())):
                points = [{"x": x, "y": y} for x, y in fingers]
                screen.send(
                    "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points}
                )
            viewer.screen()

        fitted = viewer.showing["scale"]
        touch([(150, 300), (210, 300)], [(60, 300), (300, 300)])
        assert viewer.showing["scale"] == pytest.approx(4 * fitted, rel=0.03)
        before = viewer.on_screen(250, 200)
        touch([(100, 300)], [(140, 270)])
        assert viewer.on_screen(250, 200) == pytest.approx((before[0] + 40, before[1] - 30), abs=1)

        viewer.press("Box")
        start, end = viewer.corners((230, 180, 30, 40))
        touch([start], [end])
        for control in viewer.page.locator("button:visible, a:visible").all():
            box = control.bounding_box()
            assert min(box["width"], box["height"]) >= 40
            assert 0 <= box["x"] <= 360 - box["width"]
        viewer.press("Exact")
        viewer.says("30 . 40 is exact")
        viewer.page.touchscreen.tap(*viewer.on_screen(240.5, 190.5))
        viewer.says(f"exactly {SKY[190, 240]}$")


@pytest.mark.parametrize("scale", [1.37, 8])
def test_a_refined_box_shows_no_grid_or_seam(scale, server, context):
    truth = gradient_with_diagonal(600)
    server.upload("gradient", truth)
    viewer = sharp(context, f"{server.url}/#gradient")
    viewer.draw_box((246, 270, 40, 30))
    viewer.press("Exact")
    viewer.says("is exact")
    viewer.press("Close")
    side = round(viewer.stage.bounding_box()["height"] / scale)
    viewer.page.goto(f"{server.url}/#gradient/{256 - side // 2},{280 - side // 2},{side},{side}")
    around = (230, 282, 34, 28)  # Off the diagonal, across the box's edges and a tile's.
    viewer.comes_to_show(around, crop(truth, around), rms_error=1)
    patch = viewer.shown(around).astype(int)
    assert (patch[:, :, 3] == 255).all()
    assert max(abs(np.diff(patch[:, :, 0], axis=axis)).max() for axis in (0, 1)) <= 2
    if scale == 8:
        inside = (246, 270, 40, 30)
        viewer.comes_to_show(inside, crop(truth, inside), rms_error=0)


def test_a_deep_picture_is_stretched_and_its_contrast_can_be_set(server, context):
    deep = ramp() // 16 + 1000
    server.upload("deep", deep)
    viewer, whole = sharp(context, f"{server.url}/#deep"), (0, 0, 256, 256)
    viewer.comes_to_show(whole, (deep - 1000) / 4095 * 255, rms_error=2)
    viewer.set_option("White", 3000)
    viewer.comes_to_show(whole, np.minimum((deep - 1000) / 2000, 1) * 255, rms_error=2)
    viewer.press("More")
    viewer.press("Stretch")
    viewer.comes_to_show(whole, (deep - 1000) / 4095 * 255, rms_error=3)


def test_a_title_made_of_markup_stays_text(server, context):
    # Our server allows no such name, so the list is forged. An address can hold anything.
    entry = {"name": MARKUP, "width": MARKUP, "height": 1, "time": "2020-01-01T00:00:00Z"}
    context.route("**/images", lambda route: route.fulfill(json={"images": [entry]}))
    viewer = Viewer.at(context, server.url)
    expect(viewer.page.get_by_role("listitem")).to_contain_text(MARKUP)
    assert viewer.page.locator("li img, li b").count() == 0
    viewer.page.goto(f"{server.url}/#{quote(MARKUP[:-4], safe='')}")
    viewer.says("cannot be shown")
    expect(viewer.page.get_by_role("heading")).to_contain_text(MARKUP[:-4])
    assert viewer.page.locator("img, h1 b, #notice b").count() == 0


def test_the_policy_bars_scripts_that_the_page_did_not_bring(server, browser):
    with browser.new_context() as context:
        page = Viewer.at(context, server.url).page
        with page.expect_console_message(lambda line: "Content Security Policy" in line.text):
            page.evaluate("""() => document.body.append(
                Object.assign(document.createElement("script"), {text: "document.title = 1"}))""")
        assert page.title() == "Skydrip"


def test_a_dropped_file_is_uploaded_with_the_token(context, tmp_path):
    file = io.BytesIO()
    Image.fromarray(SKY).save(file, "PNG")
    with LiveServer(tmp_path) as empty:
        viewer = Viewer.at(context, empty.url)
        viewer.says("no pictures yet")
        dropped = viewer.page.evaluate_handle(
            """(bytes) => {
                const dropped = new DataTransfer();
                dropped.items.add(new File([new Uint8Array(bytes)], "my storm.png"));
                return dropped;
            }""",
            list(file.getvalue()),
        )
        with viewer.page.expect_request(re.compile("upload-")):
            viewer.page.dispatch_event("body", "drop", {"dataTransfer": dropped})
        token = viewer.page.get_by_label("Token")
        token.fill("wrong")
        token.press("Enter")
        viewer.says("refused that token")
        token.fill(TOKEN)
        token.press("Enter")
        expect(viewer.page.get_by_role("link", name="my-storm")).to_be_visible()
        stored = empty.library.open("my-storm")
        assert np.array_equal(stored.codes(stored.header.bounds)[:, :, 0], SKY)


@pytest.mark.parametrize("host", ["127.0.0.1", "boat.test"])
def test_a_first_visit_fits_its_budget_and_a_second_needs_no_page(host, server, browser):
    with Relay(FAST, ("127.0.0.1", server.port)) as relay, visiting(browser) as context:
        viewer = Viewer.at(context, f"http://{host}:{relay.port}/")
        assert viewer.page.evaluate("!!crypto.subtle") == (host == "127.0.0.1")
        viewer.set_option("Budget, kB", 3)
        viewer.page.get_by_role("link", name="sky").click()
        viewer.is_in_state("Budget used")
        viewer.page.wait_for_load_state("networkidle")
        assert carried(relay) - viewer.showing["held"] <= 40_000
        viewer.page.close()

        relay.cut(3600)
        viewer = Viewer.at(context, f"http://{host}:{relay.port}/#sky")
        viewer.holds(1)
        viewer.comes_to_show((0, 0, 500, 400), SKY, rms_error=0.8 * SKY.std())


def test_a_flat_picture_is_shown_though_it_has_no_packets(server, context):
    flat = np.full((30, 30), 200, np.uint8)
    server.upload("flat", flat)
    sharp(context, f"{server.url}/#flat").comes_to_show((0, 0, 30, 30), flat, rms_error=0)


def test_a_page_whose_decoder_was_cut_short_offers_to_fetch_it_again(server, context):
    def cut_short(route):
        response = route.fetch()
        route.fulfill(response=response, body=response.body()[:-5000] + b"</script>")

    context.route(f"{server.url}/", cut_short, times=1)
    viewer = Viewer.at(context, f"{server.url}/#sky")
    viewer.says("did not all come")
    viewer.press("Reload")
    viewer.is_in_state("View is sharp")
