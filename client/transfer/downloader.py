"""Fetches a session's target, over as many connections as it takes."""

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
from .budget import Budget
from .playback import PlaybackClock
from .progress import Forecast, State
from .target import FetchTarget
from .waiting import Wait

_TICK = 0.5  # While nothing happens, reports and chances to press Ctrl-C are this far apart.
_WORTH_ASKING = 400  # Fewer bytes are not worth a round trip.
# The first request leads to a loop's oldest GOP. A smaller budget could not pay for that GOP's
# first packets and then move on, so it waits a round trip to learn which GOP it needs.
_WORTH_PROBING = 3000
_SYNC_SECONDS = 2
_WANTING = (State.CONNECTING, State.STREAMING, State.RECONNECTING, State.WAITING)
# This brings the header, and a few bytes that any view needs. A limit of 0 would not cap a header.
_HEADER_PROBE = View(size=(1, 1), sharp=True)


class Downloader:
    """Sends the requests that a target needs, and passes what arrives to the cache."""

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
        self.forecasts: dict[tuple[int, int], Forecast] = {}  # By a GOP's first frame and the part.
        self._cache, self._connector, self._network = cache, connector, network
        self._deadline, self._synced = deadline, network.now()
        self._notify = notify
        self._target = FetchTarget(View())
        self._doubts_header = False  # It is set if the cached header led to a refused region.
        self._header_probe: View | None = None
        self._forecast: Forecast | None = None
        self._wait: Wait | None = None
        self._clock = PlaybackClock()

    @property
    def target(self) -> FetchTarget:
        if known := self._cache.known:
            self._target.fit(known.held.header)
        return self._target

    def take_up(self, target: FetchTarget) -> None:
        if self._wait:
            self.stop()
        self._target, self.forecasts, self.view_bytes = target, {}, 0
        self._clock.reset()
        target.restart()
        self.state = State.STREAMING if self._connector.connection else State.CONNECTING

    def stop(self) -> None:
        if self._wait:
            self._connector.hang_up()
            self._end_wait()
        self.state = State.STOPPED

    def wait_for_change(self, budget: int | None) -> None:
        place = self._cache.place
        watch = Watch(self._target.view.frames, 0, place.total, place.lineage)
        self._wait, self.state = Wait(watch, budget, self._network.bytes), State.WAITING
        self._connector.allow(None)
        if not self._connector.connection or self._connector.connection.receiver.idle:
            self._release()

    def _release(self) -> None:
        self._cache.release(self._target.view.frames)

    def _end_wait(self) -> None:
        if self._wait and (left := self._wait.budget_left(self._network.bytes)) is not None:
            self._connector.allow(left)
        self._wait = None

    def step(self) -> bool:
        """Do what is due, wait at most a tick, and return whether there is no more to do."""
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
        is_first_try = connection is None and not (self._wait or connector.retries.failures)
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
        if connection and wanting and now >= self._turn_ends(connection):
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
        if self._wait:
            if not connection.receiver.idle:
                return True
            self._release()
            return connection.watch(self._wait.message(connection.transport.interactive))
        self._header_probe = None
        if (view := target.part) is None or self._doubts_header:
            view = self._header_probe = replace(_HEADER_PROBE, frames=target.turns.frames)
        if connection.wants(view):
            connection.receiver.aim_at(self._cache.target(view))
            if self._header_probe:
                return connection.pursue(view)
            probe = self._connector.room < _WORTH_PROBING and target.turns.may_be_long
            return connection.pursue(view, self._quota(connection), probe and not self._is_short)
        return True

    @property
    def _is_short(self) -> bool:
        """Whether the cache knows the series to be one GOP."""
        held = self._cache.held
        return bool(held and held.header.frames == self._cache.place.total)

    def _turn_ends(self, connection: Connection) -> float:
        """Over plain HTTP an answer cannot be stopped, so a quota ends the turn instead."""
        return self._clock.turn_ends if connection.transport.interactive else math.inf

    def _quota(self, connection: Connection) -> int | None:
        turns, connector = self._target.turns, self._connector
        if turns.live:
            quota = self._clock.quota(connector.pacer.rate)
            if quota is not None and not connection.transport.interactive:
                return quota
            if math.isinf(connector.room):
                return None
        return turns.quota(Budget.of(self._connector, connection, self._deadline))

    def _listen(self, connection: Connection) -> None:
        guessed = self._target.box and not self._header_probe and not connection.receiver.messages
        until = min(self._deadline, self._turn_ends(connection))
        try:
            for event in connection.listen(max(0, min(_TICK, until - self._network.now()))):
                guessed = self._doubts_header = False
                self._handle(connection, event)
        except InputError:
            # A smaller picture or a shorter loop may have taken the name.
            if guessed:
                self._doubts_header = True
            elif self._wait or not self._target.turns.unpin():
                raise
            self._connector.hang_up()

    def _handle(self, connection: Connection, event: Event) -> None:
        self._cache.note(event)
        retries = self._connector.retries
        retries.answered(connection.transport.interactive)
        if isinstance(event, Started | News) and not self._wait:
            self._keep_up_with(event.place)
        part = self.target.part
        current = (
            connection.asked == part
            and not self._header_probe
            and not connection.receiver.superseded
        )
        if self.state in _WANTING:
            self.state = State.WAITING if self._wait else State.STREAMING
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
            self._target.turns.allow_for(event.size)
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
        if (was := self._target.turns.outdated_by(place)) is None:
            return
        if was.lineage == place.lineage and was.total <= place.total:
            self._notify("The server has dropped old frames of this loop; fetching what it has now")
        self._target.restart()
        self.forecasts = {}
        self._clock.reset()

    def _hear(self, news: News) -> None:
        place, since = news.place, 0
        if self._wait:
            if not self._wait.watch.sees_change(place):
                return
            since = self._wait.first_new_frame(place)
            self._end_wait()
            self.take_up(self._target)
        self.target.turns.pin(place, since)

    def _begin_turn(self, connection: Connection, part: View, started: Started) -> None:
        header, turns = started.known.held.header, self._target.turns
        if self._forecast:
            self._forecast.end(False)
        self.forecasts[started.place.first, turns.part] = self._forecast = Forecast(started)
        budget = Budget.of(self._connector, connection, self._deadline)
        replanned = turns.started(started.place, header.frames, len(header.to_bytes()), budget)
        if turns.live:
            round_trip = self._connector.pacer.round_trip
            connection.closes = self._clock.begin_turn(started, self._network.now(), round_trip)
        if (other := self.target.part) and other != part:
            # Packets that are on their way do not count against another GOP's quota.
            quota = turns.quota(budget._replace(room=budget.room - budget.coming))
            connection.receiver.aim_at(self._cache.target(other))
            connection.pursue(other, quota and quota + budget.coming)
        elif replanned and (quota := self._quota(connection)) and quota < self._connector.room:
            connection.pursue(part, quota)
        # The name may have led to a picture that the cache knows by another.
        elif started.introduced and connection.receiver.unstated(part):
            connection.ask(part)

    def _end_turn(self, connection: Connection, end: End) -> None:
        turns, room = self._target.turns, self._connector.room
        if end == End.DONE:
            self._connector.retries.progressed()
        if self._forecast:
            self._forecast.end(end == End.DONE)
        self._clock.end_turn()
        # If a turn had a quota, that it brought nothing says nothing about the budget.
        budget = Budget.of(self._connector, connection, self._deadline)
        may_bring_more = connection.has_packets or turns.quota(budget) is not None
        worthwhile = may_bring_more and room >= _WORTH_ASKING
        round_is_over = turns.ended(end == End.DONE, budget)
        if turns.done:
            self.state = State.DONE
        elif end == End.LIMIT and round_is_over and not worthwhile:
            self.state = State.OUT_OF_BYTES
