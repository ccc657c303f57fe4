"""The link between real sockets on loopback, and the command that runs it."""

import contextlib
import queue
import random
import re
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from skydrip.cli.link import link
from skydrip.imaging.errors import SkydripError
from skydrip.linksim import Drops, Profile, Relay

FAST = Profile("fast", down_rate=80e6, up_rate=80e6, round_trip=0.02)
PATIENCE = 30


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        yield server


def dial(port):
    return socket.create_connection(("127.0.0.1", port), PATIENCE)


@contextlib.contextmanager
def sockets(port, listener):
    with dial(port) as client, listener.accept()[0] as server:
        server.settimeout(PATIENCE)
        yield client, server


def read_to_end(connection):
    data = bytearray()
    with contextlib.suppress(ConnectionError):
        while part := connection.recv(65_536):
            data += part
    return bytes(data)


def test_an_exchange_is_complete_counted_and_no_faster_than_the_link(listener):
    slow = Profile("slow", down_rate=80_000, up_rate=8_000, round_trip=0.2)
    question, answer = random.Random(0).randbytes(200), random.Random(1).randbytes(3_000)
    start = time.monotonic()
    with Relay(slow, listener.getsockname()) as relay, sockets(relay.port, listener) as pair:
        client, server = pair
        client.sendall(question)
        client.shutdown(socket.SHUT_WR)
        assert read_to_end(server) == question
        server.sendall(answer)
        server.close()
        assert read_to_end(client) == answer
    assert time.monotonic() - start > 0.85  # Two round trips, 0.2 s up and 0.3 s down.
    assert (relay.bytes_up, relay.bytes_down) == (200, 3_000)


def test_a_client_that_stops_reading_blocks_the_server_and_loses_nothing(listener):
    with Relay(FAST, listener.getsockname()) as relay, sockets(relay.port, listener) as pair:
        client, server = pair
        server.settimeout(0.5)
        block, sent, too_much = bytes(65_536), 0, 100_000_000
        with contextlib.suppress(TimeoutError):
            while sent < too_much:
                sent += server.send(block)
        assert sent < too_much
        server.close()
        assert len(read_to_end(client)) == sent


def test_a_server_that_writes_to_a_vanished_client_is_told(listener):
    def write_on(server):
        for _ in range(2_000):
            server.sendall(bytes(65_536))

    with Relay(FAST, listener.getsockname()) as relay, sockets(relay.port, listener) as pair:
        client, server = pair
        client.close()
        with pytest.raises(ConnectionError):
            write_on(server)


def test_a_cut_breaks_both_sides_and_the_next_connection_works(listener):
    with Relay(replace(FAST, down_rate=8_000), listener.getsockname()) as relay:
        with sockets(relay.port, listener) as (client, server):
            server.sendall(bytes(50_000))
            first = client.recv(1)
            relay.cut()
            assert len(first + read_to_end(client)) == relay.bytes_down < 50_000
            assert read_to_end(server) == b""
        with sockets(relay.port, listener) as (client, server):
            server.sendall(b"x")
            assert client.recv(1) == b"x"


def test_no_connection_reaches_the_server_in_an_outage(listener):
    with Relay(FAST, listener.getsockname()) as relay:
        relay.cut(600)
        with dial(relay.port) as client:
            assert read_to_end(client) == b""
    listener.setblocking(False)
    with pytest.raises(BlockingIOError):
        listener.accept()


def test_a_scheduled_drop_is_reported_even_on_an_idle_link(listener):
    drops, reports = Drops(mean_gap=0.05, mean_outage=100, grace=0), queue.Queue()
    with Relay(replace(FAST, drops=drops), listener.getsockname(), seed=3, on_drop=reports.put):
        assert reports.get(timeout=PATIENCE) == pytest.approx(next(drops.schedule(3))[1])


def test_an_unreachable_target_closes_the_client():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with Relay(FAST, deaf.getsockname()) as relay, dial(relay.port) as client:
            client.sendall(b"anyone?")
            assert read_to_end(client) == b""


def test_leaving_the_block_ends_open_connections_and_frees_the_port(listener):
    with ThreadPoolExecutor() as pool, contextlib.ExitStack() as stack:
        with Relay(FAST, listener.getsockname()) as relay:
            endings = pool.map(read_to_end, stack.enter_context(sockets(relay.port, listener)))
        assert list(endings) == [b"", b""]
    with Relay(FAST, listener.getsockname(), relay.port) as again:
        assert again.port == relay.port


def test_a_busy_port_is_named(listener):
    address = listener.getsockname()
    busy = pytest.raises(SkydripError, match=f"port {address[1]} is in use")
    with busy, Relay(FAST, address, listen_port=address[1]):
        pass


@pytest.mark.skipif(sys.platform == "win32", reason="Windows terminates without a signal")
def test_the_command_says_where_it_listens_and_what_it_carried(listener):
    program = "import typer; from skydrip.cli.link import link; typer.run(link)"
    options = f"--listen 0 --to 127.0.0.1:{listener.getsockname()[1]} --profile iridium"
    options += " --rate 96000 --round-trip 0.05 --no-drops"
    command = [sys.executable, "-c", program, *options.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            greeting = process.stdout.readline()
            assert greeting.endswith("(iridium: 96,000 bit/s down, 96,000 up, round trip 0.05 s)\n")
            with sockets(int(re.search(r":(\d+)", greeting)[1]), listener) as (client, server):
                server.sendall(bytes(1_200))
                server.close()
                assert read_to_end(client) == bytes(1_200)
        finally:
            process.terminate()
        assert process.stdout.read() == "Carried 1,200 bytes down and 0 bytes up\n"
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"profile": "fibre"}, "choose from hf, iridium, narrowband, certus"),
        ({"to": "8000"}, "not a host and a port"),
        ({"to": "http://127.0.0.1:8000"}, "not a host and a port"),
        ({"to": "127.0.0.1:70000"}, "not a host and a port"),
        ({"listen": 70_000}, "no port 70000"),
        ({"rate": 0}, "rate down is 0"),
        ({"round_trip": -1}, "round trip is -1"),
    ],
)
def test_the_command_refuses_bad_options(listener, change, message):
    options = {"listen": 0, "to": f"127.0.0.1:{listener.getsockname()[1]}", "profile": "hf"}
    with pytest.raises(SkydripError, match=message):
        link(**options | change)
