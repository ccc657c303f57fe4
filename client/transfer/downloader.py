"""Fetching what a session is after, across as many connections as it takes."""

import math
from collections.abc import Callable
from dataclasses import replace

from skydrip.codec.coding.packets import Packet
from skydrip.codec.coding.series import Place
from skydrip.codec.progression.view import View
from skydrip.imaging.errors import DamagedError, InputError, LimitError
from skydrip.protocol.failures import PassingError
from skydrip.protocol.messages import End, Watch
from skydrip.protocol.receiver import Event, News, NoRoom, Receiver, Started

from ..cache.cache import Cache
from ..net.connection import SMALLEST_ANSWER, Line
from ..net.connector import Dialer
from ..net.network import Network
from .progress import Forecast, State
from .target import Aim

_TICK = 0.5  # Seconds between reports while nothing happens, and so between chances to Ctrl-C.
_WORTH_ASKING = 400  # Bytes left in a budget, below which another round trip is not worth it.
_SYNC_SECONDS = 2
_WANTING = (State.CONNECTING, State.STREAMING, State.RECONNECTING, State.WAITING)
# To learn the header: a few bytes that any view needs. A limit of 0 would not cap a long header.
_GLANCE = View(size=(1, 1), sharp=True)
# Address translators forget a silent connection after five minutes, and proxies give up after one.
_WATCH_SECONDS, _PLAIN_WATCH_SECONDS = 240, 50
_USUAL_RATE = 1000  # Bytes a second, until it is measured.


class Courier:
    def __init__(
        self,
        cache: Cache,
        dialer: Dialer,
        network: Network,
        deadline: float,
        notify: Callable[[str], None],
    ) -> None:
        self.state = State.CONNECTING
        self.image_bytes = self.view_bytes = 0
        self.forecasts: dict[View, Forecast] = {}
        self._cache, self._dialer, self._network = cache, dialer, network
        self._deadline, self._synced = deadline, network.now()
        self._notify = notify
        self._aim = Aim(View())
        self._doubt = False  # Whether the cached header has led to a region that was refused.
        self._glance: View | None = None
        self._forecast: Forecast | None = None
        self._waited: tuple[Watch, int | None, int] | None = None  # A budget, and the bytes then.
        self._turn_ends = self._origin = math.inf  # Of a live view. The origin is the clip's start.
        self._lasts = 0.0

    @property
    def aim(self) -> Aim:
        if known := self._cache.known:
            self._aim.fit(known.held.header)
        return self._aim

    def take_up(self, aim: Aim) -> None:
        if self._waited:
            self.stop()
        self._aim, self.forecasts, self.view_bytes = aim, {}, 0
        self._turn_ends = self._origin = math.inf
        aim.again()
        self.state = State.STREAMING if self._dialer.line else State.CONNECTING

    def stop(self) -> None:
        if self._waited:
            self._dialer.hang_up()
            self._end_wait()
        self.state = State.STOPPED

    def wait_for_change(self, budget: int | None) -> None:
        place = self._cache.place
        watch = Watch(self._aim.view.frames, 0, place.total, place.lineage)
        self._waited, self.state = (watch, budget, self._network.bytes), State.WAITING
        self._dialer.allow(None)
        if not self._dialer.line or self._dialer.line.receiver.idle:
            self._release()

    def _release(self) -> None:
        self._cache.release(self._aim.view.frames)

    def _end_wait(self) -> None:
        """Waiting is paid for from the next budget, but never with more than half of it."""
        if self._waited and (budget := self._waited[1]) is not None:
            self._dialer.allow(max(budget // 2, budget + self._waited[2] - self._network.bytes))
        self._waited = None

    def step(self) -> bool:
        """Do what is due, waiting at most a tick. Returns whether there is no more to do."""
        try:
            return self._step()
        except (PassingError, DamagedError) as error:
            self._dialer.lose(error)
            if self.state in _WANTING and self._dialer.pause:
                self.state = State.RECONNECTING
            return False
        except BaseException:
            self._dialer.hang_up()
            raise

    def _step(self) -> bool:
        dialer, now, wanting = self._dialer, self._network.now(), self.state in _WANTING
        line, left = dialer.line, self._deadline - now
        if not wanting and (line is None or line.receiver.idle):
            return True
        is_first_try = line is None and not (self._waited or dialer.retries.failures)
        if is_first_try and dialer.room > 0 and (part := self.aim.part):
            self._cache.target(part)  # Any wait for another process comes before the link is used.
        if left <= 0:
            self.state = State.OUT_OF_TIME
            dialer.hang_up()
            return True
        if line is None and dialer.pause:
            self._release()  # The link may be down for long, and mail may bring the picture.
            self._network.sleep(min(_TICK, left, dialer.pause))
            return False
        if wanting and self._cache.checked and (error := self.aim.error):
            raise error
        line = line or dialer.connect(Receiver(None, self._cache.meet), left)
        if line and wanting and now >= self._turn_ends and line.carrier.interactive:
            self._end_turn(line, End.STOPPED)
            return False
        if line is None or (wanting and not self._pursue(line)):
            self.state = State.OUT_OF_BYTES
            return True
        if not wanting:
            line.stop()
        self._listen(line)
        if now - self._synced > _SYNC_SECONDS:
            self._cache.sync()
            self._synced = now
        return False

    def _pursue(self, line: Line) -> bool:
        aim = self.aim
        if line.receiver.watching:
            return True
        if self._waited:
            seconds = _WATCH_SECONDS if line.carrier.interactive else _PLAIN_WATCH_SECONDS
            if not line.receiver.idle:
                return True
            self._release()
            return line.watch(self._waited[0]._replace(seconds=seconds))
        self._glance = None
        if (view := aim.part) is None or self._doubt:
            view = self._glance = replace(_GLANCE, frames=aim.tour.frames)
        if line.wants(view):
            line.receiver.aim_at(self._cache.target(view))
            return line.pursue(view, None if self._glance else self._ration(line))
        return True

    def _ration(self, line: Line) -> int | None:
        tour, dialer = self._aim.tour, self._dialer
        if tour.live and self._lasts and not line.carrier.interactive:
            return round(self._lasts * (dialer.pacer.rate or _USUAL_RATE))
        if tour.live and math.isinf(dialer.room):
            return None
        opening = 0 if line.heard and line.carrier.interactive else dialer.opening_cost
        return tour.ration(dialer.room - opening)

    def _listen(self, line: Line) -> None:
        guessed = self._aim.box and not self._glance and not line.receiver.messages
        until = min(self._deadline, self._turn_ends if line.carrier.interactive else math.inf)
        try:
            for event in line.listen(max(0, min(_TICK, until - self._network.now()))):
                guessed = self._doubt = False
                self._handle(line, event)
        except InputError:
            # A smaller picture or a shorter loop may have taken the name.
            if guessed:
                self._doubt = True
            elif self._waited or not self._aim.tour.unpin():
                raise
            self._dialer.hang_up()

    def _handle(self, line: Line, event: Event) -> None:
        self._cache.note(event)
        retries = self._dialer.retries
        retries.answered(line.carrier.interactive)
        if isinstance(event, Started | News) and not self._waited:
            self._keep_up_with(event.place)
        part = self.aim.part
        current = line.asked == part and not self._glance and not line.receiver.superseded
        if self.state in _WANTING:
            self.state = State.WAITING if self._waited else State.STREAMING
        if isinstance(event, News):
            retries.progressed()
            self._hear(event)
        elif isinstance(event, Packet):
            retries.progressed()
            self.image_bytes += len(event.data)
            if self._forecast and (current or self._aim.live):
                self._forecast.count(event)
                self.view_bytes += len(event.data)
        elif not (part and current):
            return
        elif isinstance(event, Started):
            self._begin_turn(line, part, event)
        elif isinstance(event, NoRoom):
            self._aim.tour.allow_for(event.size)
            if self._dialer.room < event.size + 2 * SMALLEST_ANSWER:
                if not self._cache.count(self._aim.view.frames):
                    raise LimitError(
                        f"the loop's header alone takes {event.size:,} bytes; allow more"
                    )
                self.state = State.OUT_OF_BYTES
        elif self.state == State.STREAMING:
            self._end_turn(line, event)

    def _keep_up_with(self, place: Place) -> None:
        """Start the view again if the frames that it was going through are gone."""
        if (was := self._aim.tour.outdated_by(place)) is None:
            return
        if was.lineage == place.lineage and was.total <= place.total:
            self._notify("The server has dropped old frames of this loop; fetching what it has now")
        self._aim.again()
        self.forecasts, self._turn_ends, self._origin = {}, math.inf, math.inf

    def _hear(self, news: News) -> None:
        place, since = news.place, 0
        if self._waited:
            if not (watch := self._waited[0]).sees_change(place):
                return
            since = watch.total * (place.lineage == watch.lineage)
            self._end_wait()
            self.take_up(self._aim)
        self.aim.tour.pin(place, since)

    def _begin_turn(self, line: Line, part: View, started: Started) -> None:
        header, tour = started.known.held.header, self._aim.tour
        if self._forecast:
            self._forecast.end(False)
        self.forecasts[part] = self._forecast = Forecast(started)
        misjudged = tour.meet(started.place, header.frames)
        times, end = header.group.timing
        if tour.live and end is not None:
            start = times[started.view.frames[0] or 0] / 1000
            self._lasts = end / 1000 - start
            self._origin = min(self._origin, self._network.now() - start)
            line.closes = self._origin + end / 1000
            # The next request has to set out a round trip before its packets are to come.
            self._turn_ends = line.closes - self._dialer.pacer.round_trip
        if misjudged and (ration := self._ration(line)) is not None:
            line.pursue(part, ration)
        # The name may have led to a picture that the cache knows by another.
        elif started.introduced and line.receiver.unstated(part):
            line.ask(part)

    def _end_turn(self, line: Line, end: End) -> None:
        tour, room = self._aim.tour, self._dialer.room
        if end == End.DONE:
            self._dialer.retries.progressed()
        if self._forecast:
            self._forecast.end(end == End.DONE)
        self._turn_ends = math.inf
        # A turn that was cut to its ration says nothing of the budget.
        worthwhile = (line.fruitful or tour.ration(room) is not None) and room >= _WORTH_ASKING
        round_is_over = tour.end_turn(end == End.DONE)
        if tour.done:
            self.state = State.DONE
        elif end == End.LIMIT and round_is_over and not worthwhile:
            self.state = State.OUT_OF_BYTES
