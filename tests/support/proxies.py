"""What may stand between a client and a server, or in the server's place. All on loopback."""

import contextlib
import re
import select
import socket
import socketserver
import threading

from .servers import PATIENCE

FORBIDDEN = b"HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n"


@contextlib.contextmanager
def listening(serve):
    """Call `serve(connection)` in a thread for each connection. Yields the port."""

    def handle(connection, *_):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(OSError):
            serve(connection)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handle) as listener:
        listener.daemon_threads = True
        threading.Thread(target=listener.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield listener.server_address[1]
        finally:
            listener.shutdown()


def answering(reply):
    """A server that has one thing to say."""

    def serve(connection):
        connection.recv(1 << 16)
        connection.sendall(reply)

    return listening(serve)


@contextlib.contextmanager
def closed_port():
    """A port that is ours and takes no connections."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def _dial(port):
    return socket.create_connection(("127.0.0.1", port), PATIENCE)


def _pump(one, other):
    while True:
        for source in select.select([one, other], [], [])[0]:
            if not (data := source.recv(1 << 16)):
                return
            (other if source is one else one).sendall(data)


def terminating_tls(context, port):
    def serve(connection):
        with context.wrap_socket(connection, server_side=True) as near, _dial(port) as far:
            _pump(near, far)

    return listening(serve)


def _read_message(file):
    head = b""
    while not head.endswith(b"\r\n\r\n"):
        if not (line := file.readline()):
            raise ConnectionError
        head += line
    length = re.search(rb"(?i)content-length: (\d+)", head)
    return head, file.read(int(length[1])) if length else b""


def _without(header, head):
    return re.sub(rb"(?i)\r\n" + header + rb": [^\r]*", b"", head)


class Proxy:
    """An HTTP proxy. `upgrade` and `reply` name its habits, and may be changed while it runs."""

    def __init__(self, port, upgrade="forbid", reply="keep alive"):
        self.upgrade, self.reply = upgrade, reply
        self.requests = []  # The first line of each.
        self.connections = 0
        self._port = port

    def serve(self, near):
        self.connections += 1
        with near.makefile("rb") as requests, _dial(self._port) as far:
            while self._exchange(near, far, *_read_message(requests)):
                pass

    def _exchange(self, near, far, head, body):
        self.requests.append(head.partition(b"\r\n")[0].decode())
        if b"Upgrade: websocket" in head:
            if self.upgrade != "strip":
                return self._upgrade(near, far, head)
            head = _without(b"upgrade", head)
        far.sendall(head + body)
        with far.makefile("rb") as replies:
            return self._reply(near, *_read_message(replies))

    def _upgrade(self, near, far, head):
        if self.upgrade == "allow":
            far.sendall(head)
            _pump(near, far)
        elif self.upgrade != "hang up":
            near.sendall(FORBIDDEN.replace(b"403", b"502" if self.upgrade == "fail" else b"403"))
        return False

    def _reply(self, near, head, body):
        unsized = _without(b"content-length", head)[:-2]
        if self.reply == "chunked":
            near.sendall(unsized + b"Transfer-Encoding: chunked\r\n\r\n")
            for start in range(0, len(body), 4096):
                chunk = body[start : start + 4096]
                near.sendall(b"%x\r\n%s\r\n" % (len(chunk), chunk))
            near.sendall(b"0\r\n\r\n")
        elif self.reply == "unsized":
            near.sendall(unsized.replace(b"HTTP/1.1", b"HTTP/1.0") + b"\r\n" + body)
        elif self.reply == "close":
            near.sendall(head[:-2] + b"Connection: close\r\n\r\n" + body)
        else:
            near.sendall(head + body)
        return self.reply in ("keep alive", "chunked")
