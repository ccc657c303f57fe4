"""`skydrip view --host` serves another device, and still refuses other sites' pages."""

import re
import socket
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from skydrip.cli.gateway.gateway import create_gateway
from skydrip.client.net.address import Address
from tests.support.commands import Commands, await_line
from tests.support.picture_files import noise, pillow_bytes
from tests.support.proxies import Proxy, listening
from tests.support.servers import AUTHORIZED, TOKEN, LiveServer, request, running
from tests.support.viewer import Viewer

SKY = noise((20, 30))
BROWSER = {"User-Agent": "Mozilla/5.0 (iPad)"}


@pytest.mark.parametrize(
    ("options", "host", "other"),
    [([], "127.0.0.1", "127.0.0.2"), (["--host", "127.0.0.2"], "127.0.0.2", "127.0.0.1")],
)
def test_it_listens_only_where_it_is_asked_to(server, tmp_path, options, host, other):
    view = Commands(tmp_path).start("view", server.url, "--port", 0, "--no-browser", *options)
    with view as process:
        url = await_line(process.stdout, r" is at (\S+)/")[1]
        assert urlsplit(url).hostname == host
        with socket.socket() as unused:  # This would fail if the gateway had taken every address.
            unused.bind((other, urlsplit(url).port))
        for headers, status in [
            ({}, 200),
            (BROWSER | {"Referer": f"{url}/"}, 200),
            (BROWSER, 403),
            (BROWSER | {"Referer": f"{url}0/"}, 403),
            ({"Origin": "http://other.test"}, 403),
            ({"Origin": "null"}, 403),
            ({"Sec-Fetch-Site": "same-site"}, 403),
            ({"Host": "other.test", "Origin": "http://other.test"}, 400),
            ({"Host": f"{host}.other.test"}, 400),
            ({"Host": "127.0.0.3"}, 400),
        ]:
            assert request("GET", f"{url}/images", headers=headers).status_code == status, headers
        foreign = {"Origin": "http://other.test"}
        assert request("POST", f"{url}/login", data={"token": TOKEN}, headers=foreign).is_error


def test_over_plain_http_the_viewer_is_served_and_another_page_is_not(server, context):
    # The proxy bars WebSockets, so the viewer's worker must pass the check with plain requests.
    with (
        listening(Proxy(server.port).serve) as far,
        running(lambda: create_gateway(Address.of_server(f"127.0.0.1:{far}"), "boat.test")) as near,
    ):
        viewer = Viewer.at(context, url := near.replace("127.0.0.1", "boat.test"))
        page = viewer.page
        page.get_by_role("link", name="sky").click()
        expect(page.locator("#state")).to_contain_text(re.compile("sharp|Stopped"))
        assert "sharp" in page.inner_text("#state")
        page.goto(f"{server.url}/healthz")
        with page.expect_response(f"{url}/images") as answer:
            page.evaluate("(url) => { location = url; }", f"{url}/images")
        assert "sec-fetch-site" not in answer.value.request.all_headers()
        assert answer.value.status == 403


def test_form_upload_never_borrows_the_gateways_token(tmp_path, monkeypatch):
    monkeypatch.setenv("SKYDRIP_TOKEN", TOKEN)
    files = {"file": ("big.png", pillow_bytes(noise((300, 300)), "PNG"))}
    with (
        LiveServer(tmp_path, private=True) as server,
        running(lambda: create_gateway(Address.of_server(server.url))) as near,
    ):
        assert request("GET", f"{near}/images").status_code == 200
        small = {"file": ("small.png", pillow_bytes(SKY, "PNG"))}
        assert request("POST", f"{near}/images", files=small).status_code == 401
        assert request("POST", f"{near}/images", files=files, headers=AUTHORIZED).status_code == 201
        cancelled = request("DELETE", f"{near}/uploads/early", headers=AUTHORIZED)
        assert cancelled.json() == {"cancelled": True}
        late = request("POST", f"{near}/images?receipt=early", files=small, headers=AUTHORIZED)
        assert late.status_code == 409
        assert [entry.name for entry in server.library.entries()] == ["big"]
