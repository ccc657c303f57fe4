"""Drops that close no connection."""

from dataclasses import replace

import pytest

from skydrip.cli.link import link as link_command
from skydrip.imaging.errors import InputError
from skydrip.linksim import Drops, Relay
from tests.linksim.test_relay import FAST, listener, sockets  # noqa: F401
from tests.linksim.test_virtual import STEADY, arrivals, connected, settle
from tests.support.commands import Commands


@pytest.mark.parametrize("scheduled", [False, True])
def test_nothing_crosses_a_silenced_connection_and_neither_end_is_told(scheduled):
    drops = Drops(mean_gap=1e9, grace=0, silent=True)
    link, client, server = connected(replace(STEADY, drops=drops))
    if scheduled:
        link.advance(link.next_event)
    else:
        server.send(b"on its way")
        link.cut(5, silent=True)
    client.send(b"anyone?")
    server.send(b"here")
    settle(link)
    assert (link.in_outage, server.at_eof) == (False, False)
    server.close()
    settle(link)
    assert (client.receive(), client.at_eof, client.lost) == (b"", False, False)
    assert link.bytes_up == link.bytes_down == 0


def test_a_new_connection_waits_out_a_silent_outage():
    link, _, _ = connected(STEADY)
    link.cut(40, silent=True)
    impatient, _ = link.connect()
    impatient.send(b"never sent")
    impatient.close()
    client, server = link.connect()
    client.send(b"x")
    assert arrivals(link, server) == [(pytest.approx(40 + 1.5 * STEADY.round_trip, abs=0.01), b"x")]
    assert link.bytes_up == 1


def test_real_sockets_stay_open_and_hear_nothing(listener):  # noqa: F811
    with Relay(FAST, listener.getsockname()) as relay, sockets(relay.port, listener) as old:
        relay.cut(silent=True)
        old[1].sendall(b"lost")
        old[1].close()
        with sockets(relay.port, listener) as (client, server):
            server.sendall(b"x")
            assert client.recv(1) == b"x"
        old[0].setblocking(False)
        with pytest.raises(BlockingIOError):
            old[0].recv(1)


def test_the_command_gives_any_profile_silent_drops(tmp_path, listener):  # noqa: F811
    target = f"127.0.0.1:{listener.getsockname()[1]}"
    options = ("--listen", 0, "--to", target, "--profile", "hf", "--silent-drops")
    with Commands(tmp_path).start("link", *options) as process:
        assert "half duplex, with silent drops" in process.stdout.readline()
    with pytest.raises(InputError, match="give only one"):
        link_command(0, target, "hf", no_drops=True, silent_drops=True)
