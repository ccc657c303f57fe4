"""One end of a simulated TCP connection."""

from collections.abc import Callable

from .channel import Segment, Source


class End:
    """Acts like a socket that never blocks. `Link.connect` makes ends in pairs."""

    peer: "End"

    def __init__(self, offer: Callable[[Source], None], window: int) -> None:
        self.established = False  # The handshake has finished at this end.
        self.lost = False  # The link dropped, or was down at the connect.
        self.silenced = False  # The link dropped silently, and nothing more will cross.
        self._offer = offer
        self._window = window  # The peer waits while this many bytes are unread.
        self._unsent = bytearray()
        self._unread = bytearray()
        self._closing: Segment | None = None  # This close follows the unsent bytes.
        self._sending = True
        self._receiving = True
        self._peer_sending = True
        self._peer_receiving = True

    @property
    def backlog(self) -> int:
        """Bytes that the link's buffer has not taken yet. A real sender would be blocked."""
        return len(self._unsent)

    @property
    def sending(self) -> bool:
        """Whether this end has neither closed nor shut down."""
        return self._sending

    @property
    def at_eof(self) -> bool:
        """Whether everything that will ever arrive has been received."""
        return not self._receiving or not (self._peer_sending or self._unread)

    @property
    def closed(self) -> bool:
        """Whether the connection is over both ways, with no bytes left to receive."""
        return self.at_eof and not (self._sending and self._peer_receiving)

    def send(self, data: bytes) -> None:
        """Queue bytes. After a close or a drop they vanish, as a socket's first write would."""
        if self._sending and self._peer_receiving and not self.silenced:
            self._unsent += data
            self._wake()

    def receive(self) -> bytes:
        """Return whatever has arrived, which may be nothing."""
        data = bytes(self._unread)
        self._unread.clear()
        if len(data) >= self._window:
            self.peer._wake()
        return data

    def shutdown(self) -> None:
        """Stop sending. The peer reaches `at_eof` after the queued bytes, and may still answer."""
        if self._sending:
            self._finish(self.peer._hear_shutdown)

    def close(self) -> None:
        """Close this end. The peer learns of it after the queued bytes. Its own are discarded."""
        if self._receiving:
            self._receiving = False
            self.receive()
            self._finish(self.peer._hear_close)

    def establish(self) -> None:
        """The link calls this when the handshake has reached this end."""
        self.established = True
        self._wake()

    def lose(self) -> None:
        """The link calls this to cut the connection. Bytes that have come can still be received."""
        self.lost = True
        self._hear_close(b"")

    def silence(self) -> None:
        """The link calls this to cut the connection and leave this end unaware of it."""
        self.silenced = True
        self._unsent.clear()

    def _finish(self, tell_peer: Callable[[bytes], None]) -> None:
        self._sending = False
        if self._peer_receiving:
            self._closing = Segment(b"", tell_peer)
            self._wake()

    def _wake(self) -> None:
        if self.established and not self.silenced:
            self._offer(self._next_segment)

    def _next_segment(self, size: int) -> Segment | None:
        if not self._unsent:
            closing, self._closing = self._closing, None
            return closing
        if len(self.peer._unread) >= self.peer._window:
            return None
        payload = bytes(self._unsent[:size])
        del self._unsent[:size]
        return Segment(payload, self.peer._hear_payload)

    def _hear_payload(self, payload: bytes) -> None:
        if self._receiving:
            self._unread += payload

    def _hear_shutdown(self, _: bytes) -> None:
        self._peer_sending = False

    def _hear_close(self, _: bytes) -> None:
        self._peer_sending = self._peer_receiving = False
        self._unsent.clear()
        self._closing = None
