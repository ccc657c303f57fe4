"""No step of connecting outlasts its time."""

import contextlib
import socket
import threading

import pytest

from skydrip.client.net.address import Address
from skydrip.client.net.network import RealNetwork
from skydrip.protocol.failures import TransientError
from tests.support.proxies import closed_port


def connect(port, scheme="http"):
    return RealNetwork().connect(Address.of_server(f"{scheme}://127.0.0.1:{port}"), 0.3)


def test_a_look_up_that_hangs_times_out(monkeypatch):
    over = threading.Event()
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: over.wait(60) and [])
    with (
        closed_port() as port,
        pytest.raises(TransientError, match="look-up of its name timed out"),
    ):
        connect(port)
    over.set()


def test_a_dead_address_does_not_hide_the_next(monkeypatch):
    with closed_port() as dead, socket.create_server(("127.0.0.1", 0)) as live:
        ports = dead, live.getsockname()[1]
        found = [socket.getaddrinfo("127.0.0.1", port, 0, socket.SOCK_STREAM)[0] for port in ports]
        monkeypatch.setattr(socket, "getaddrinfo", lambda *_: found)
        with contextlib.closing(connect(dead)) as wire, live.accept()[0] as far_end:
            wire.send(b"ahoy")
            assert far_end.recv(9) == b"ahoy"


def test_a_tls_handshake_that_is_never_answered_times_out():
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(TransientError, match="handshake timed out"),
    ):
        connect(silent.getsockname()[1], "https")
