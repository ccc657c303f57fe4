"""Fetching one picture, view after view, across as many connections as it takes."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Self

from skydrip.codec.errors import DamagedError, InputError, SkydripError
from skydrip.codec.estimates import quality
from skydrip.codec.packets import Packet
from skydrip.codec.raster import Raster
from skydrip.codec.render import render
from skydrip.codec.view import View
from skydrip.codec.warmup import warm_up
from skydrip.protocol.failures import PassingError
from skydrip.protocol.messages import End
from skydrip.protocol.pacing import Pacer
from skydrip.protocol.receiver import Event, Receiver, Started

from .address import Address
from .cache import Cache, default_folder
from .carriers import PlainCarrier, SocketCarrier
from .line import Line
from .network import TLS_HANDSHAKE, Network, RealNetwork
from .progress import Forecast, Progress, State
from .retry import PATIENCE, Retries

_TICK = 0.5  # Seconds between reports while nothing happens, and so between chances to Ctrl-C.
_CONNECT_SECONDS = 60
_PROBE_SECONDS = 0.2
_WORTH_ASKING = 400  # Bytes left in a budget, below which another round trip is not worth it.
_SYNC_SECONDS = 2


class Session:
    """`max_bytes` caps the TCP payload of the whole session, and `seconds` its time.

    `patience` is how long to keep reconnecting, in seconds. `notify` is told, in a sentence,
    of things that the user should know and that are not failures.
    """

    def __init__(
        self,
        url: str,
        *,
        cache: Path | str | None = None,
        max_bytes: int | None = None,
        seconds: float | None = None,
        patience: float = PATIENCE,
        notify: Callable[[str], None] = lambda text: None,
        _network: Network | None = None,
    ) -> None:
        self._address = Address.of_picture(url)
        for name, number in (("bytes", max_bytes), ("seconds", seconds), ("patience", patience)):
            if number is not None and not number >= 0:
                raise InputError(f"{name} is {number}; give a number from 0")
        warm_up()
        self._network = _network or RealNetwork()
        self._cache = Cache(Path(cache) if cache else default_folder(), self._address, notify)
        self._retries = Retries(self._address, patience)
        self._pacer = Pacer()
        self._line: Line | None = None
        self._view = View()
        self._state = State.CONNECTING
        self._forecast: Forecast | None = None
        self._image_bytes = self._view_bytes = 0
        self._allowance = None if max_bytes is None else min(max_bytes, 1 << 33)
        self._trouble: SkydripError | None = None
        self._started = self._next_try = self._synced = self._network.now()
        self._deadline = math.inf if seconds is None else self._started + seconds

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._hang_up()
        self._cache.sync()
        self._cache.close()

    def look(self, view: View) -> None:
        """Choose the view that `stream` fetches. It may be changed in mid-stream."""
        self._view, self._forecast, self._view_bytes = view, None, 0
        self._state = State.STREAMING if self._line else State.CONNECTING

    def stop(self) -> None:
        """Let `stream` end once the packets that are on their way have been kept."""
        self._state = State.STOPPED

    def stream(self) -> Iterator[Progress]:
        """Fetch until the view is done or a budget is used up. The last report says which."""
        while True:
            try:
                ended = self._step()
            except (PassingError, DamagedError) as error:
                ended = False
                self._recover(error)
            except BaseException:
                self._hang_up()
                raise
            state = self._state
            yield self.progress
            if ended and self._state == state:
                return

    @property
    def view(self) -> View:
        return self._view

    @property
    def shape(self) -> tuple[int, int] | None:
        """The rows and columns of `picture`, once the server has described it."""
        known = self._cache.known
        return known and self._view.output_shape(known.held.header)

    @property
    def progress(self) -> Progress:
        known, view = self._cache.known, self._view
        left = self._forecast.bytes_left if self._forecast else None
        return Progress(
            self._state,
            self._network.bytes,
            self._image_bytes,
            self._view_bytes,
            self._network.now() - self._started,
            0 if self._state == State.DONE else left,
            self._pacer.rate,
            lambda: (
                quality(known.held, view) if known and view.overlaps(known.held.header) else None
            ),
        )

    @property
    def max_error(self) -> int | None:
        """What checksums have confirmed of the view: 0 is exact, None is no bound."""
        if not (known := self._cache.known) or self._view.shrinkage(known.held.header) > 1:
            return None
        return known.held.holdings.max_error(self._view.area(known.held.header))

    def picture(self) -> Raster:
        """The best picture of the view that is held now."""
        if known := self._cache.known:
            return render(known.held, known.held.holdings, self._view)
        if self._trouble:
            raise self._retries.unreachable(self._trouble)
        remedy = {
            State.OUT_OF_BYTES: "allow more bytes: connecting alone takes about 500",
            State.OUT_OF_TIME: "allow more time",
        }.get(self._state, "let it run for longer")
        raise InputError(f"nothing of the picture has arrived; {remedy}")

    def _step(self) -> bool:
        """Do what is due, waiting at most a tick. Returns whether there is no more to do."""
        now, line = self._network.now(), self._line
        wanting = self._state in (State.CONNECTING, State.STREAMING, State.RECONNECTING)
        if not wanting and (line is None or line.receiver.idle):
            return True
        if now >= self._deadline:
            self._state = State.OUT_OF_TIME
            self._hang_up()
            return True
        wait = min(_TICK, self._deadline - now)
        if line is None and now < self._next_try:
            self._network.sleep(min(wait, self._next_try - now))
            return False
        line = line or self._connect()
        if line and not wanting and line.asked:
            line.stop()
        elif line is None or (wanting and not self._ask(line)):
            self._state = State.OUT_OF_BYTES
            return True
        for event in line.listen(wait):
            self._handle(line, event)
        if now - self._synced > _SYNC_SECONDS:
            self._cache.sync()
            self._synced = now
        return False

    def _ask(self, line: Line) -> bool:
        """Ask for the view unless that is under way. Returns False if the budget forbids it."""
        if line.asked == self._view and not line.receiver.idle:
            return True
        return line.ask(self._view) or not line.receiver.idle

    def _connect(self) -> Line | None:
        network, least = self._network, TLS_HANDSHAKE * self._address.secure
        if self._allowance is not None and self._allowance - network.bytes <= least:
            return None
        wire = network.connect(self._address, min(_CONNECT_SECONDS, self._deadline - network.now()))
        carrier = (SocketCarrier if self._retries.use_socket else PlainCarrier)(wire, self._address)
        receiver = Receiver(self._cache.known, self._cache.meet)
        self._line = Line(network, wire, carrier, self._pacer, receiver, self._allowance)
        if self._retries.failures:
            wire.receive(_PROBE_SECONDS)  # A link that is still down says so before it costs bytes.
        return self._line

    def _handle(self, line: Line, event: Event) -> None:
        self._cache.note(event)
        self._retries.answered(line.carrier.interactive)
        self._trouble = None
        current = line.asked == self._view and not line.receiver.superseded
        if self._state in (State.CONNECTING, State.RECONNECTING):
            self._state = State.STREAMING
        if isinstance(event, Started):
            if current and self._cache.known:
                self._forecast = Forecast(event, self._cache.known.held)
                # The name may have led to a picture that the cache knows by another.
                if event.introduced and line.receiver.unstated(self._view):
                    line.ask(self._view)
        elif isinstance(event, Packet):
            self._retries.progressed()
            self._image_bytes += len(event.data)
            if current and self._forecast:
                self._forecast.count(event)
                self._view_bytes += len(event.data)
        elif current and self._state == State.STREAMING:
            if event == End.DONE:
                self._retries.progressed()
                self._state = State.DONE
            elif event == End.LIMIT and not (line.fruitful and self._room() >= _WORTH_ASKING):
                self._state = State.OUT_OF_BYTES

    def _room(self) -> float:
        return math.inf if self._allowance is None else self._allowance - self._network.bytes

    def _recover(self, error: SkydripError) -> None:
        asked = self._line is not None and self._line.asked is not None
        self._hang_up()
        self._trouble = error
        now = self._network.now()
        self._next_try = now + self._retries.wait_after(error, now, asked)
        if self._state in (State.CONNECTING, State.STREAMING) and self._next_try > now:
            self._state = State.RECONNECTING

    def _hang_up(self) -> None:
        if line := self._line:
            if self._allowance is not None and line.heard:
                self._allowance -= line.at_risk
            self._line = None
            line.wire.close()
