"""The viewer of a server that wants a token for reading."""

import re

import pytest
from playwright.sync_api import expect

from skydrip.cli.gateway.gateway import create_gateway
from skydrip.client.net.address import Address
from skydrip.server.db.tokens import Scope
from tests.support.links import clouds
from tests.support.servers import LiveServer, bearer, request, running, wait_until
from tests.support.viewer import Viewer


def test_link_that_is_opened_once_lets_the_browser_read_and_is_never_sent(context, tmp_path):
    with LiveServer(tmp_path, private=True) as server:
        server.upload("sky", clouds(60, 80))
        url, token = f"http://boat.test:{server.port}", server.tokens.add("boat", Scope.READ)
        asked, sockets = [], []
        context.on("request", lambda request: asked.append(request.url))
        viewer = Viewer.at(context, url)
        viewer.says("Reading needs a token")
        viewer.page.on("websocket", lambda socket: sockets.append(socket.url))
        viewer.page.goto(f"{url}/login#{token}", wait_until="commit")
        viewer.page.get_by_role("link", name="sky").click()
        viewer.holds(100)
        assert len(sockets) == 1
        assert not any(token in each for each in [*asked, viewer.page.url, *sockets])
        assert not any("/sky/p" in each for each in asked)
        assert viewer.page.evaluate("document.cookie") == ""


def sign_in(viewer, token):
    field = viewer.page.get_by_role("dialog", name="Sign in").get_by_label("Token")
    field.fill(token)
    field.press("Enter")


@pytest.mark.parametrize("way", ["direct", "view"])
def test_form_signs_in_at_first_and_again_after_a_revocation(context, tmp_path, monkeypatch, way):
    for variable in ("SKYDRIP_TOKEN", "SKYDRIP_READ_TOKEN"):
        monkeypatch.delenv(variable, raising=False)
    with (
        LiveServer(tmp_path, private=True) as server,
        running(lambda: create_gateway(Address.of_server(server.url), "boat.test")) as near,
    ):
        for seed, name in enumerate(("sky", "sea")):
            server.upload(name, clouds(40 + seed, 50))
        first, second = (server.tokens.add(name, Scope.READ) for name in ("first", "second"))
        local = server.url if way == "direct" else near
        url = local.replace("127.0.0.1", "boat.test")
        viewer = Viewer.at(context, url)
        sign_in(viewer, "wrong")
        viewer.says("That token is wrong")
        assert "SKYDRIP" not in viewer.page.inner_text("body")
        sign_in(viewer, first)
        viewer.page.get_by_role("link", name="sky").click()
        viewer.is_in_state("sharp")
        assert request("GET", f"{local}/images").status_code == 401, "only that browser may read"

        server.tokens.revoke("first")
        wait_until(lambda: server.request("GET", "/images", headers=bearer(first)).is_error)
        viewer.page.goto(f"{url}/#sea")
        sign_in(viewer, second)
        expect(viewer.page.get_by_role("heading", level=1)).to_contain_text(re.compile("sea .*%"))
        viewer.is_in_state("sharp")

        # The second link differs from the tab's address only after the "#".
        viewer.page.goto(f"{url}/login#{first}", wait_until="commit")
        viewer.says("wrong, revoked")
        viewer.page.goto(f"{url}/login#{second}", wait_until="commit")
        expect(viewer.page.get_by_role("link", name="sky")).to_be_visible()
