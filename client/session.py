"""Fetching one picture, view after view, across as many connections as it takes."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Self

from skydrip.codec.errors import DamagedError, InputError, SkydripError
from skydrip.codec.estimates import quality
from skydrip.codec.held import Held
from skydrip.codec.packets import Packet
from skydrip.codec.raster import Raster
from skydrip.codec.render import render
from skydrip.codec.view import View
from skydrip.codec.warmup import warm_up
from skydrip.protocol.failures import PassingError
from skydrip.protocol.messages import End
from skydrip.protocol.receiver import Event, Receiver, Started

from .address import Address
from .cache import Cache, default_folder
from .dialer import Dialer
from .line import Line
from .network import Network, RealNetwork
from .progress import Forecast, Progress, State
from .retry import PATIENCE

_TICK = 0.5  # Seconds between reports while nothing happens, and so between chances to Ctrl-C.
_WORTH_ASKING = 400  # Bytes left in a budget, below which another round trip is not worth it.
_SYNC_SECONDS = 2
_WANTING = (State.CONNECTING, State.STREAMING, State.RECONNECTING)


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
        address = Address.of_picture(url)
        for name, number in (("bytes", max_bytes), ("seconds", seconds), ("patience", patience)):
            if number is not None and not number >= 0:
                raise InputError(f"{name} is {number}; give a number from 0")
        warm_up()
        self._network = _network or RealNetwork()
        self._started = self._synced = self._network.now()
        seconds = math.inf if seconds is None else seconds
        self._deadline = self._started + seconds
        folder = Path(cache) if cache else default_folder()
        self._cache = Cache(folder, address, notify, min(seconds, patience))
        self._dialer = Dialer(address, self._network, max_bytes, patience)
        self._view = View()
        self._state = State.CONNECTING
        self._forecast: Forecast | None = None
        self._image_bytes = self._view_bytes = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._dialer.hang_up()
        self._cache.sync()
        self._cache.close()

    def look(self, view: View) -> None:
        """Choose the view that `stream` fetches. It may be changed in mid-stream.

        Naming the same view again does nothing, except to undo `stop`.
        """
        if view != self._view:
            self._view, self._forecast, self._view_bytes = view, None, 0
        elif self._state != State.STOPPED:
            return
        self._state = State.STREAMING if self._dialer.line else State.CONNECTING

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
                self._dialer.lose(error)
                if self._state in _WANTING and self._dialer.pause:
                    self._state = State.RECONNECTING
            except BaseException:
                self._dialer.hang_up()
                raise
            state = self._state
            yield self.progress
            if ended and self._state == state:
                return

    @property
    def view(self) -> View:
        return self._view

    @property
    def checked(self) -> bool:
        """Whether the server has said which picture the name stands for. If not, it may be old."""
        return self._cache.checked

    @property
    def failure(self) -> SkydripError | None:
        """Why the last connection failed, until another is answered."""
        return self._dialer.retries.failure

    @property
    def shape(self) -> tuple[int, int] | None:
        """The rows and columns of `picture`, once the server has described it."""
        held = self._held
        return self._view.output_shape(held.header) if held else None

    @property
    def progress(self) -> Progress:
        held, view = self._held, self._view
        left = self._forecast.bytes_left if self._forecast else None
        return Progress(
            self._state,
            self._network.bytes,
            self._image_bytes,
            self._view_bytes,
            self._network.now() - self._started,
            0 if self._state == State.DONE else left,
            self._dialer.pacer.rate,
            lambda: quality(held, view) if held else None,
        )

    @property
    def max_error(self) -> int | None:
        """What checksums have confirmed of the view: 0 is exact, None is no bound."""
        if not (held := self._held) or self._view.shrinkage(held.header) > 1:
            return None
        return held.holdings.max_error(self._view.area(held.header))

    def picture(self) -> Raster:
        """The best picture of the view that is held now."""
        if (held := self._cache.held) and (held.holdings.claims or self._state == State.DONE):
            return render(held, held.holdings, self._view)
        if failure := self.failure:
            raise failure
        cost = self._dialer.opening_cost
        remedy = {
            State.OUT_OF_BYTES: f"allow more bytes: connecting alone takes up to {cost:,}",
            State.OUT_OF_TIME: "allow more time",
        }.get(self._state, "let it run for longer")
        raise InputError(f"nothing of the picture has arrived; {remedy}")

    @property
    def _held(self) -> Held | None:
        held = self._cache.held
        return held if held and self._view.overlaps(held.header) else None

    def _step(self) -> bool:
        """Do what is due, waiting at most a tick. Returns whether there is no more to do."""
        dialer, now, wanting = self._dialer, self._network.now(), self._state in _WANTING
        line, left = dialer.line, self._deadline - now
        if not wanting and (line is None or line.receiver.idle):
            return True
        if left <= 0:
            self._state = State.OUT_OF_TIME
            dialer.hang_up()
            return True
        if line is None and dialer.pause:
            self._network.sleep(min(_TICK, left, dialer.pause))
            return False
        line = line or dialer.connect(Receiver(self._cache.known, self._cache.meet), left)
        if line is None or (wanting and not line.pursue(self._view)):
            self._state = State.OUT_OF_BYTES
            return True
        if not wanting:
            line.stop()
        for event in line.listen(min(_TICK, self._deadline - self._network.now())):
            self._handle(line, event)
        if now - self._synced > _SYNC_SECONDS:
            self._cache.sync()
            self._synced = now
        return False

    def _handle(self, line: Line, event: Event) -> None:
        self._cache.note(event)
        retries = self._dialer.retries
        retries.answered(line.carrier.interactive)
        current = line.asked == self._view and not line.receiver.superseded
        if self._state in _WANTING:
            self._state = State.STREAMING
        if isinstance(event, Started):
            if current and self._cache.known:
                self._forecast = Forecast(event, self._cache.known.held)
                # The name may have led to a picture that the cache knows by another.
                if event.introduced and line.receiver.unstated(self._view):
                    line.ask(self._view)
        elif isinstance(event, Packet):
            retries.progressed()
            self._image_bytes += len(event.data)
            if current and self._forecast:
                self._forecast.count(event)
                self._view_bytes += len(event.data)
        elif current and self._state == State.STREAMING:
            if event == End.DONE:
                retries.progressed()
                self._state = State.DONE
            elif event == End.LIMIT and not (line.fruitful and self._dialer.room >= _WORTH_ASKING):
                self._state = State.OUT_OF_BYTES
