"""Uploading in the viewer: nothing is replaced unasked, and Cancel tells the truth."""

import threading

import pytest
from playwright.sync_api import expect

from skydrip.server.library.addition import Addition
from tests.support.picture_files import pillow_bytes
from tests.support.pictures import clouds
from tests.support.servers import PATIENCE, TOKEN, wait_until
from tests.support.viewer import Viewer, visiting

SKY = clouds(30, 40)
WIDER = clouds(30, 50)


@pytest.fixture(scope="module")
def tab(server, browser):
    with visiting(browser) as context:
        yield Viewer.at(context, server.url)


@pytest.fixture
def viewer(tab):
    tab.press("Upload")
    tab.page.get_by_label("Token").fill(TOKEN)
    yield tab
    tab.page.keyboard.press("Escape")


def choose(viewer, name):
    file = {"name": f"{name}.png", "mimeType": "", "buffer": pillow_bytes(WIDER, "PNG")}
    viewer.page.get_by_label("File").set_input_files(file)


def send(viewer, name):
    choose(viewer, name)
    viewer.page.get_by_label("Token").press("Enter")


def width_of(server, name):
    return server.library.entry(name).width


def hold(monkeypatch, step):
    """Make the server wait before a step of its next upload. Returns (reached, go_on)."""
    reached, go_on, real = threading.Event(), threading.Event(), getattr(Addition, step)

    def held(*arguments):
        if not reached.is_set():
            reached.set()
            assert go_on.wait(PATIENCE)
        return real(*arguments)

    monkeypatch.setattr(Addition, step, held)
    return reached, go_on


def test_name_that_the_list_does_not_show_is_replaced_only_on_request(server, viewer):
    server.upload("unlisted", SKY)
    send(viewer, "unlisted")
    viewer.says("already has .unlisted")
    assert width_of(server, "unlisted") == 40
    viewer.press("Replace it")
    expect(viewer.page.get_by_role("dialog")).to_be_hidden()
    assert width_of(server, "unlisted") == 50


def test_name_that_is_taken_while_the_server_codes_is_not_replaced(server, viewer, monkeypatch):
    reached, go_on = hold(monkeypatch, "_pack")
    send(viewer, "raced")
    assert reached.wait(PATIENCE)
    server.upload("raced", SKY)
    go_on.set()
    viewer.says("already has .raced")
    assert width_of(server, "raced") == 40


@pytest.mark.parametrize(
    ("step", "at_once", "at_last", "width"),
    [
        ("_pack", "It is cancelled", "nothing was stored", 40),
        ("_commit", "too late", "is stored", 50),
    ],
)
def test_cancel_stops_the_server_or_says_that_it_is_too_late(
    server, viewer, monkeypatch, step, at_once, at_last, width
):
    server.upload(name := f"cancel{step}", SKY)
    reached, go_on = hold(monkeypatch, step)
    send(viewer, name)
    viewer.press("Replace it")
    assert reached.wait(PATIENCE)
    viewer.says("Waiting for the server|has coded")
    viewer.press("Cancel")
    viewer.says(at_once)
    go_on.set()
    wait_until(lambda: not server.app.state.uploads.under_way)
    viewer.says(at_last)
    assert width_of(server, name) == width


def test_choosing_a_file_keeps_the_fields_and_refusals_name_them(viewer):
    page = viewer.page
    choose(viewer, "first")
    choose(viewer, "second")
    expect(page.get_by_label("Name")).to_have_value("second")
    for section in ("How to read it", "Loops and video"):
        page.get_by_text(section).click()
    typed = {"Name": "mine", "Missing": "0", "Fit into": "8x8"}
    for label, text in typed.items():
        page.get_by_label(label).fill(text)
    page.get_by_label("Append").check()
    send(viewer, "third")
    viewer.says("“Fit into”, “Rate” and “Grey” are for videos only")
    assert {label: page.get_by_label(label).input_value() for label in typed} == typed
    expect(page.get_by_label("Append")).to_be_checked()
