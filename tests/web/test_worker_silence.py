"""The worker on a link that drops without closing its connections."""

import pytest

from skydrip.linksim import Profile, Relay
from tests.support.pictures import clouds
from tests.support.proxies import Proxy, listening
from tests.support.servers import wait_until
from tests.web.test_worker import at, is_exact
from tests.web.worker_driver import Worker

SKY = clouds(120, 160)
SLOW = Profile("slow", down_rate=60_000, up_rate=60_000, round_trip=0.03)
# Long timers run on a clock that only the test moves, so a busy machine cannot set them off.
CLOCK = """{
    const [set, clear, timers] = [setTimeout, clearTimeout, new Map()];
    let now = 0, serial = 0;
    self.setTimeout = (job, wait) =>
        wait >= 20000 ? timers.set(--serial, [now + wait, job]) && serial : set(job, wait);
    self.clearTimeout = (timer) => timers.delete(timer) || clear(timer);
    addEventListener("message", (event) => {
        if (event.data.kind !== "skip") return;
        event.stopImmediatePropagation();
        now += 1000 * event.data.seconds;
        for (const [timer, [due, job]] of [...timers])
            if (due <= now && timers.delete(timer)) job();
    });
}"""


class DeafProxy(Proxy):
    def _upgrade(self, near, far, head):
        return near.recv(1)


@pytest.fixture
def context(browser):
    with browser.new_context() as profile:
        yield profile


def states_after(worker, seconds):
    """Move the clock, and return the states that the worker then reports."""
    worker.call("stored")
    heard = len(worker.heard)
    worker.post("skip", seconds=seconds)
    worker.page.wait_for_timeout(500)
    worker.call("stored")
    return {each["status"]["state"] for each in worker.heard[heard:] if each["kind"] == "status"}


@pytest.mark.parametrize("upgrade", ["allow", "forbid"], ids=["websocket", "plain"])
def test_a_silent_drop_is_noticed_after_90_s_and_the_picture_is_finished(context, server, upgrade):
    with (
        listening(Proxy(server.port, upgrade).serve) as port,
        Relay(SLOW, ("127.0.0.1", port)) as link,
    ):
        worker = Worker(context, at(link.port), CLOCK)
        worker.want()
        wait_until(lambda: link.bytes_down > 1200)
        link.cut(silent=True)
        before = link.bytes_down
        worker.page.wait_for_timeout(500)
        assert "offline" not in states_after(worker, 89)
        assert link.bytes_down == before
        worker.post("skip", seconds=2)
        worker.status("offline")
        held = worker.status("done")["held"]
        assert is_exact(worker, [0, 0, 160, 120], SKY)
        assert link.bytes_down < 1.1 * held + 2000


def test_an_upgrade_that_is_never_answered_gives_way_to_plain_http_after_30_s(context, server):
    proxy = DeafProxy(server.port)
    with listening(proxy.serve) as port:
        worker = Worker(context, at(port), CLOCK)
        worker.want()
        wait_until(lambda: proxy.requests)
        states_after(worker, 29)
        assert len(proxy.requests) == 1
        worker.post("skip", seconds=2)
        assert worker.status("done")["plain"]
