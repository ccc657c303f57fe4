"""Fetching what a session is after, across as many connections as it takes."""

import math
from collections.abc import Callable
from dataclasses import replace

from skydrip.codec.coding.packets import Packet
from skydrip.codec.coding.series import SeriesPosition
from skydrip.codec.progression.view import View
from skydrip.imaging.errors import DamagedError, InputError, LimitError
from skydrip.protocol.failures import TransientError
from skydrip.protocol.messages import End, Watch
from skydrip.protocol.receiver import Event, News, NoRoom, Receiver, Started

from ..cache.cache import Cache
from ..net.connection import SMALLEST_ANSWER, Connection
from ..net.connector import Connector
from ..net.network import Network
from .progress import Forecast, State
from .target import FetchTarget

_TICK = 0.5  # Seconds between reports while nothing happens, and so between chances to Ctrl-C.
_WORTH_ASKING = 400  # Bytes left in a budget, below which another round trip is not worth it.
_SYNC_SECONDS = 2
_WANTING = (State.CONNECTING, State.STREAMING, State.RECONNECTING, State.WAITING)
# To learn the header: a few bytes that any view needs. A limit of 0 would not cap a long header.
_HEADER_PROBE = View(size=(1, 1), sharp=True)
# Address translators forget a silent connection after five minutes, and proxies give up after one.
_WATCH_SECONDS, _PLAIN_WATCH_SECONDS = 240, 50
_USUAL_RATE = 1000  # Bytes a second, until it is measured.


class Downloader:
    def __init__(
        self,
        cache: Cache,
        connector: Connector,
        network: Network,
        deadline: float,
        notify: Callable[[str], None],
    ) -> None:
        self.state = State.CONNECTING
        self.image_bytes = self.view_bytes = 0
        self.forecasts: dict[View, Forecast] = {}
        self._cache, self._connector, self._network = cache, connector, network
        self._deadline, self._synced = deadline, network.now()
        self._notify = notify
        self._target = FetchTarget(View())
        self._doubt = False  # Whether the cached header has led to a region that was refused.
        self._probe_header: View | None = None
        self._forecast: Forecast | None = None
        self._waited: tuple[Watch, int | None, int] | None = None  # A budget, and the bytes then.
        self._turn_ends = self._origin = math.inf  # Of a live view. The origin is the clip's start.
        self._lasts = 0.0

    @property
    def target(self) -> FetchTarget:
        if known := self._cache.known:
            self._target.fit(known.held.header)
        return self._target

    def take_up(self, target: FetchTarget) -> None:
        if self._waited:
            self.stop()
        self._target, self.forecasts, self.view_bytes = target, {}, 0
        self._turn_ends = self._origin = math.inf
        target.again()
        self.state = State.STREAMING if self._connector.connection else State.CONNECTING

    def stop(self) -> None:
        if self._waited:
            self._connector.hang_up()
            self._end_wait()
        self.state = State.STOPPED

    def wait_for_change(self, budget: int | None) -> None:
        place = self._cache.place
        watch = Watch(self._target.view.frames, 0, place.total, place.lineage)
        self._waited, self.state = (watch, budget, self._network.bytes), State.WAITING
        self._connector.allow(None)
        if not self._connector.connection or self._connector.connection.receiver.idle:
            self._release()

    def _release(self) -> None:
        self._cache.release(self._target.view.frames)

    def _end_wait(self) -> None:
        """Waiting is paid for from the next budget, but never with more than half of it."""
        if self._waited and (budget := self._waited[1]) is not None:
            self._connector.allow(max(budget // 2, budget + self._waited[2] - self._network.bytes))
        self._waited = None

    def step(self) -> bool:
        """Do what is due, waiting at most a tick. Returns whether there is no more to do."""
        try:
            return self._step()
        except (TransientError, DamagedError) as error:
            self._connector.lose(error)
            if self.state in _WANTING and self._connector.pause:
                self.state = State.RECONNECTING
            return False
        except BaseException:
            self._connector.hang_up()
            raise

    def _step(self) -> bool:
        connector, now, wanting = self._connector, self._network.now(), self.state in _WANTING
        connection, left = connector.connection, self._deadline - now
        if not wanting and (connection is None or connection.receiver.idle):
            return True
        is_first_try = connection is None and not (self._waited or connector.retries.failures)
        if is_first_try and connector.room > 0 and (part := self.target.part):
            self._cache.target(part)  # Any wait for another process comes before the link is used.
        if left <= 0:
            self.state = State.OUT_OF_TIME
            connector.hang_up()
            return True
        if connection is None and connector.pause:
            self._release()  # The link may be down for long, and mail may bring the picture.
            self._network.sleep(min(_TICK, left, connector.pause))
            return False
        if wanting and self._cache.checked and (error := self.target.error):
            raise error
        connection = connection or connector.connect(Receiver(None, self._cache.meet), left)
        if connection and wanting and now >= self._turn_ends and connection.transport.interactive:
            self._end_turn(connection, End.STOPPED)
            return False
        if connection is None or (wanting and not self._pursue(connection)):
            self.state = State.OUT_OF_BYTES
            return True
        if not wanting:
            connection.stop()
        self._listen(connection)
        if now - self._synced > _SYNC_SECONDS:
            self._cache.sync()
            self._synced = now
        return False

    def _pursue(self, connection: Connection) -> bool:
        target = self.target
        if connection.receiver.watching:
            return True
        if self._waited:
            seconds = _WATCH_SECONDS if connection.transport.interactive else _PLAIN_WATCH_SECONDS
            if not connection.receiver.idle:
                return True
            self._release()
            return connection.watch(self._waited[0]._replace(seconds=seconds))
        self._probe_header = None
        if (view := target.part) is None or self._doubt:
            view = self._probe_header = replace(_HEADER_PROBE, frames=target.round_robin.frames)
        if connection.wants(view):
            connection.receiver.aim_at(self._cache.target(view))
            return connection.pursue(view, None if self._probe_header else self._quota(connection))
        return True

    def _quota(self, connection: Connection) -> int | None:
        round_robin, connector = self._target.round_robin, self._connector
        if round_robin.live and self._lasts and not connection.transport.interactive:
            return round(self._lasts * (connector.pacer.rate or _USUAL_RATE))
        if round_robin.live and math.isinf(connector.room):
            return None
        opening = (
            0 if connection.heard and connection.transport.interactive else connector.opening_cost
        )
        return round_robin.quota(connector.room - opening)

    def _listen(self, connection: Connection) -> None:
        guessed = self._target.box and not self._probe_header and not connection.receiver.messages
        until = min(
            self._deadline, self._turn_ends if connection.transport.interactive else math.inf
        )
        try:
            for event in connection.listen(max(0, min(_TICK, until - self._network.now()))):
                guessed = self._doubt = False
                self._handle(connection, event)
        except InputError:
            # A smaller picture or a shorter loop may have taken the name.
            if guessed:
                self._doubt = True
            elif self._waited or not self._target.round_robin.unpin():
                raise
            self._connector.hang_up()

    def _handle(self, connection: Connection, event: Event) -> None:
        self._cache.note(event)
        retries = self._connector.retries
        retries.answered(connection.transport.interactive)
        if isinstance(event, Started | News) and not self._waited:
            self._keep_up_with(event.place)
        part = self.target.part
        current = (
            connection.asked == part
            and not self._probe_header
            and not connection.receiver.superseded
        )
        if self.state in _WANTING:
            self.state = State.WAITING if self._waited else State.STREAMING
        if isinstance(event, News):
            retries.progressed()
            self._hear(event)
        elif isinstance(event, Packet):
            retries.progressed()
            self.image_bytes += len(event.data)
            if self._forecast and (current or self._target.live):
                self._forecast.count(event)
                self.view_bytes += len(event.data)
        elif not (part and current):
            return
        elif isinstance(event, Started):
            self._begin_turn(connection, part, event)
        elif isinstance(event, NoRoom):
            self._target.round_robin.allow_for(event.size)
            if self._connector.room < event.size + 2 * SMALLEST_ANSWER:
                if not self._cache.count(self._target.view.frames):
                    raise LimitError(
                        f"the loop's header alone takes {event.size:,} bytes; allow more"
                    )
                self.state = State.OUT_OF_BYTES
        elif self.state == State.STREAMING:
            self._end_turn(connection, event)

    def _keep_up_with(self, place: SeriesPosition) -> None:
        """Start the view again if the frames that it was going through are gone."""
        if (was := self._target.round_robin.outdated_by(place)) is None:
            return
        if was.lineage == place.lineage and was.total <= place.total:
            self._notify("The server has dropped old frames of this loop; fetching what it has now")
        self._target.again()
        self.forecasts, self._turn_ends, self._origin = {}, math.inf, math.inf

    def _hear(self, news: News) -> None:
        place, since = news.place, 0
        if self._waited:
            if not (watch := self._waited[0]).sees_change(place):
                return
            since = watch.total * (place.lineage == watch.lineage)
            self._end_wait()
            self.take_up(self._target)
        self.target.round_robin.pin(place, since)

    def _begin_turn(self, connection: Connection, part: View, started: Started) -> None:
        header, round_robin = started.known.held.header, self._target.round_robin
        if self._forecast:
            self._forecast.end(False)
        self.forecasts[part] = self._forecast = Forecast(started)
        misjudged = round_robin.meet(started.place, header.frames)
        times, end = header.gop.timing
        if round_robin.live and end is not None:
            start = times[started.view.frames[0] or 0] / 1000
            self._lasts = end / 1000 - start
            self._origin = min(self._origin, self._network.now() - start)
            connection.closes = self._origin + end / 1000
            # The next request has to set out a round trip before its packets are to come.
            self._turn_ends = connection.closes - self._connector.pacer.round_trip
        if misjudged and (quota := self._quota(connection)) is not None:
            connection.pursue(part, quota)
        # The name may have led to a picture that the cache knows by another.
        elif started.introduced and connection.receiver.unstated(part):
            connection.ask(part)

    def _end_turn(self, connection: Connection, end: End) -> None:
        round_robin, room = self._target.round_robin, self._connector.room
        if end == End.DONE:
            self._connector.retries.progressed()
        if self._forecast:
            self._forecast.end(end == End.DONE)
        self._turn_ends = math.inf
        # A turn that was cut to its ration says nothing of the budget.
        worthwhile = (
            connection.fruitful or round_robin.quota(room) is not None
        ) and room >= _WORTH_ASKING
        round_is_over = round_robin.end_turn(end == End.DONE)
        if round_robin.done:
            self.state = State.DONE
        elif end == End.LIMIT and round_is_over and not worthwhile:
            self.state = State.OUT_OF_BYTES
