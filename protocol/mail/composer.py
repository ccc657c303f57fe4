"""Answers a request by mail. The budget is shared so that all frames become equally sharp."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skydrip.codec.coding.estimates import cost_left, stages_held
from skydrip.codec.coding.formats import require_format
from skydrip.codec.coding.packets import Encoder, Position
from skydrip.codec.coding.reference import ReferenceChain
from skydrip.codec.coding.series import Series
from skydrip.codec.coding.source import Original
from skydrip.codec.files.framing import framed
from skydrip.codec.planning.costs import costs_of
from skydrip.codec.planning.opening import plan_answer, priority_of
from skydrip.codec.planning.planner import choose_plan
from skydrip.codec.planning.predicted import Choice, PredictionCache, choose
from skydrip.codec.planning.scheduler import Account, Costs, Order, Scheduler
from skydrip.codec.progression.held_ranges import MOST_RANGES, read_held_ranges
from skydrip.codec.progression.holdings import Holdings
from skydrip.codec.progression.view import ALL, View
from skydrip.codec.syntax.gop import MOST_IN_GOP
from skydrip.codec.syntax.header import Header
from skydrip.codec.syntax.varint import Reader, varints
from skydrip.imaging.errors import LimitError

from ..lookahead import Pause, no_pause
from .answer import Answer, Piece, write_start
from .armour import MAIL_FORMAT, MAIL_VERSION, room_in_text
from .request import MOST_GOPS, Ask, Topic, stamp_after

_PACKET = 1500  # Damage or a cut loses what follows the last whole packet.
_PIECE = 40  # A piece takes about this many bytes besides its header and its packets.
_PREDICTED = 0.4  # A predicted GOP costs about this share of an unpredicted one.
# An estimate takes as long as coding a piece, so neighbours in a long loop share one.
_MOST_ESTIMATES = 8
_MOST_LEFT = 1 << 34


class _Job(NamedTuple):
    """One part of the picture in one GOP."""

    gop: int  # The GOP's index in the series.
    view: View  # Its frames count from the GOP's first.


class _Copy(NamedTuple):
    """A GOP as the client will have it after the pieces so far."""

    choice: Choice
    reference: ReferenceChain | None
    holdings: Holdings


def answer_ask(
    series: Series, ask: Ask, now: float, predictions: PredictionCache, pause: Pause = no_pause
) -> Answer:
    """Make an answer whose file keeps to the request's budget. `now` is in seconds since 1970."""
    place = series.place(series.find(ask.topic.view.frames))
    frames = place.chosen(ask.topic.view.frames)[-MOST_GOPS * MOST_IN_GOP :]
    gops = sorted({series.index(frame) for frame in frames})[-MOST_GOPS:]
    answer = Answer(ask.topic, stamp_after(ask.stamp, now), series.place(gops[-1]), _MOST_LEFT)
    room = room_in_text(ask.max_bytes) if ask.as_text else ask.max_bytes
    composer = _Composer(series, ask, gops, predictions, pause)
    pieces = composer.pieces(room - len(answer.to_bytes()) - 1)
    return answer._replace(pieces=pieces, bytes_left=min(composer.bytes_left(), _MOST_LEFT))


def _parts(topic: Topic, header: Header) -> tuple[View, ...]:
    if topic.box is None:
        return (topic.view,)
    from skydrip.codec.progression.antimeridian import views_of
    from skydrip.imaging.geo.bbox import regions_of
    from skydrip.imaging.geo.projection import projection_of

    projection = projection_of(header.meaning.grid, header.width, header.height)
    return views_of(regions_of(projection, topic.box), topic.view, header)


class _Composer:
    def __init__(
        self, series: Series, ask: Ask, gops: list[int], predictions: PredictionCache, pause: Pause
    ) -> None:
        self._series, self._predictions, self._pause = series, predictions, pause
        self._copies: dict[int, _Copy] = {}
        self._replaced: set[int] = set()
        self._take_stated(ask, {*gops, *(gop - 1 for gop in gops)})
        parts = _parts(ask.topic, series.open(gops[0]).header)
        self._jobs = [job for gop in gops for job in self._jobs_of(gop, parts)]
        if ask.lineage == series.lineage:  # If not, even a held GOP has to be named again.
            self._jobs = [job for job in self._jobs if not self._is_done(job)]

    def _take_stated(self, ask: Ask, wanted: set[int]) -> None:
        series, count = self._series, 0
        for first, identity, reference, data in ask.stated:
            if first >= series.total or (gop := series.index(first)) not in wanted or gop < 0:
                continue
            choice = choose(series, gop, reference, self._predictions)
            if not choice.identity.startswith(identity):
                self._replaced.add(gop)
                continue
            header = choice.open().header
            ranges = read_held_ranges(header, Reader(data, "the request"))
            if (count := count + len(ranges)) > MOST_RANGES:
                raise LimitError(f"a request has at most {MOST_RANGES} held ranges; ask for less")
            holdings = Holdings(header).plus(ranges)
            self._copies[gop] = _Copy(choice, reference if header.prediction else None, holdings)

    def _jobs_of(self, gop: int, parts: tuple[View, ...]) -> list[_Job]:
        header = self._series.open(gop).header
        require_format(header, MAIL_FORMAT, f"mail version {MAIL_VERSION}")
        count, place = header.frames, self._series.place(gop)
        return [_Job(gop, replace(v, frames=place.within(v.frames, count) or ALL)) for v in parts]

    def _state(self, job: _Job) -> tuple[Original, Position]:
        """Return how far a job has come. A GOP that is not begun is taken to be unpredicted."""
        self._pause()
        copy = self._copies.get(job.gop)
        picture = copy.choice.open() if copy else self._series.open(job.gop)
        holdings = copy.holdings if copy else Holdings(picture.header)
        return picture, Position.start(choose_plan(picture, holdings, job.view), holdings)

    def _is_done(self, job: _Job) -> bool:
        return job.gop in self._copies and self._state(job)[1].done

    def bytes_left(self) -> int:
        states = map(self._state, self._jobs)
        return sum(max(1, cost_left(p, at.holdings, at.plan)) for p, at in states if not at.done)

    def _follows(self, job: _Job) -> bool:
        before = job.gop - 1
        is_held = before in self._copies or any(each.gop == before for each in self._jobs)
        return is_held and bool(self._series.motion(job.gop))

    def _all_costs(self) -> Costs:
        stride, rows = -(-len(self._jobs) // _MOST_ESTIMATES), []
        known: dict[object, Costs] = {}
        for number, job in enumerate(self._jobs):
            copy = self._copies.get(job.gop)
            held = (
                round(stages_held(copy.holdings, self._state(job)[1].plan.planes)) if copy else None
            )
            if (alike := (number // stride, job.view, held, self._follows(job))) not in known:
                known[alike] = self._costs(job)
            rows.append(known[alike])
        return np.array(rows)

    def _costs(self, job: _Job) -> Costs:
        picture, (plan, holdings, _) = self._state(job)
        costs, header = costs_of(picture, plan, holdings), len(picture.header.to_bytes())
        if job.gop in self._copies:
            return costs - header + _PIECE
        if self._follows(job):
            motion = self._series.motion(job.gop)
            return _PREDICTED * (costs - header) + header + len(motion) + 2 * _PIECE
        return costs + _PIECE

    def pieces(self, room: int) -> tuple[Piece, ...]:
        """Code one piece for each job that `room` is enough for."""
        jobs, pieces, size = self._jobs, [], 0
        costs = self._all_costs() if len(jobs) > 1 else np.ones((len(jobs), 1))
        accounts = (Account(job, row) for job, row in zip(jobs, costs, strict=True))
        order = Order.PLAYING if self._series.video else Order.NEWEST_FIRST
        scheduler = Scheduler(accounts, order, rounds=False)
        while turn := scheduler.next(room):
            piece, copy = self._piece(turn.account.key, int(min(turn.quota, room)))
            size = len(piece.to_bytes())
            if size <= room and (piece.packets or piece.done):
                self._copies[turn.account.key.gop], room = copy, room - size
                pieces.append(piece)
            scheduler.ended(piece.done)
        if jobs and not pieces:
            raise LimitError(
                f"nothing of the picture fits; allow {max(0, size - room) + 100:,} bytes more"
            )
        return tuple(pieces)

    def _begin(self, job: _Job) -> _Copy:
        reference = None
        if before := self._copies.get(job.gop - 1):
            whole = replace(job.view, frames=ALL)
            reference = ReferenceChain.on(
                before.choice.identity, before.holdings, before.reference, whole
            )
        choice = choose(self._series, job.gop, reference, self._predictions)
        header = choice.open().header
        return _Copy(choice, reference if header.prediction else None, Holdings(header))

    def _piece(self, job: _Job, share: int) -> tuple[Piece, _Copy]:
        self._pause()
        new = job.gop not in self._copies
        choice, reference, holdings = self._begin(job) if new else self._copies[job.gop]
        picture = choice.open()
        priority = priority_of(picture, job.view, strict=self._series.total == 1)
        start = Position.start(plan_answer(picture, holdings, job.view, priority, share), holdings)
        piece = Piece(
            self._series.gops[job.gop].first,
            choice.identity,
            picture.header if new else None,
            reference._replace(steps=reference.steps[-1:]) if new and reference else None,
            new and job.gop in self._replaced,
            write_start(start),
        )
        encoder, packets, left = Encoder(picture, start), [], share - len(piece.to_bytes())
        while packet := encoder.packet(_PACKET, left - len(varints(2 * max(left, 0)))):
            self._pause()
            packets.append(packet)
            left, holdings = left - len(framed(packet)), encoder.position.holdings
        piece = piece._replace(packets=tuple(packets), done=encoder.position.done)
        # The client learns of steps that need no bits only from a later packet or the plan's end.
        return piece, _Copy(
            choice, reference, encoder.position.holdings if piece.done else holdings
        )
