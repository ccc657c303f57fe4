"""The viewer of a server that wants a token for reading."""

from skydrip.server.db.tokens import Scope
from tests.support.links import clouds
from tests.support.servers import LiveServer
from tests.support.viewer import Viewer


def test_link_that_is_opened_once_lets_the_browser_read_and_is_never_sent(context, tmp_path):
    with LiveServer(tmp_path, private=True) as server:
        server.upload("sky", clouds(60, 80))
        url, token = f"http://boat.test:{server.port}", server.tokens.add("boat", Scope.READ)
        asked, sockets = [], []
        context.on("request", lambda request: asked.append(request.url))
        viewer = Viewer.at(context, url)
        viewer.says("reading needs a token.*/login")
        viewer.page.on("websocket", lambda socket: sockets.append(socket.url))
        viewer.page.goto(f"{url}/login#{token}", wait_until="commit")
        viewer.page.get_by_role("link", name="sky").click()
        viewer.holds(100)
        assert len(sockets) == 1
        assert not any(token in each for each in [*asked, viewer.page.url, *sockets])
        assert not any("/sky/p" in each for each in asked)
        assert viewer.page.evaluate("document.cookie") == ""
