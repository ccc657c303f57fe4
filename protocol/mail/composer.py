"""Answering a request by mail: the budget is shared out so that all frames get equally sharp."""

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
from skydrip.codec.planning.interleaving import Costs, costs_of, shares_of
from skydrip.codec.planning.opening import plan_answer, priority_of
from skydrip.codec.planning.planner import choose_plan
from skydrip.codec.planning.predicted import Choice, PredictionCache, choose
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
from .request import MOST_GROUPS, Ask, Topic, stamp_after

_PACKET = 1500  # Damage or a cut loses what follows the last whole one.
_PIECE = 40  # Bytes that a piece takes besides its header and its packets, about.
_LEAST_SHARE = 60  # Bytes of packets. Fewer frames are better than frames that show nothing.
_PREDICTED = 0.4  # Of a group's cost, if it is coded given the one before.
_MOST_ESTIMATES = 8  # Each takes as long as coding a piece, so in a long loop neighbours share one.
_MOST_LEFT = 1 << 34


class _Job(NamedTuple):
    group: int  # Its index in the series.
    view: View  # Of one part, with the group's own frames.


class _Copy(NamedTuple):
    """A group as the client will have it, after the pieces so far."""

    choice: Choice
    reference: ReferenceChain | None
    holdings: Holdings


def answer_ask(
    series: Series, ask: Ask, now: float, remember: PredictionCache, pause: Pause = no_pause
) -> Answer:
    """`now` is in seconds since 1970. The answer's file keeps to the request's budget."""
    place = series.place(series.find(ask.topic.view.frames))
    frames = place.chosen(ask.topic.view.frames)[-MOST_GROUPS * MOST_IN_GOP :]
    groups = sorted({series.index(frame) for frame in frames})[-MOST_GROUPS:]
    answer = Answer(ask.topic, stamp_after(ask.stamp, now), series.place(groups[-1]), _MOST_LEFT)
    room = room_in_text(ask.max_bytes) if ask.as_text else ask.max_bytes
    composer = _Composer(series, ask, groups, remember, pause)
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
        self, series: Series, ask: Ask, groups: list[int], remember: PredictionCache, pause: Pause
    ) -> None:
        self._series, self._remember, self._pause = series, remember, pause
        self._copies: dict[int, _Copy] = {}
        self._replaced: set[int] = set()
        self._take_stated(ask, {*groups, *(group - 1 for group in groups)})
        parts = _parts(ask.topic, series.open(groups[0]).header)
        self._jobs = [job for group in groups for job in self._jobs_of(group, parts)]
        if ask.lineage == series.lineage:  # If not, even a held group has to be named again.
            self._jobs = [job for job in self._jobs if not self._is_done(job)]

    def _take_stated(self, ask: Ask, wanted: set[int]) -> None:
        series, count = self._series, 0
        for first, identity, reference, data in ask.stated:
            if first >= series.total or (group := series.index(first)) not in wanted or group < 0:
                continue
            choice = choose(series, group, reference, self._remember)
            if not choice.identity.startswith(identity):
                self._replaced.add(group)
                continue
            header = choice.open().header
            ranges = read_held_ranges(header, Reader(data, "the request"))
            if (count := count + len(ranges)) > MOST_RANGES:
                raise LimitError(f"a request has at most {MOST_RANGES} claims; ask for less")
            holdings = Holdings(header).plus(ranges)
            self._copies[group] = _Copy(choice, reference if header.prediction else None, holdings)

    def _jobs_of(self, group: int, parts: tuple[View, ...]) -> list[_Job]:
        header = self._series.open(group).header
        require_format(header, MAIL_FORMAT, f"mail version {MAIL_VERSION}")
        count, place = header.frames, self._series.place(group)
        return [_Job(group, replace(v, frames=place.within(v.frames, count) or ALL)) for v in parts]

    def _state(self, job: _Job) -> tuple[Original, Position]:
        """How the job stands. A group that is not begun is taken as it is stored."""
        self._pause()
        copy = self._copies.get(job.group)
        picture = copy.choice.open() if copy else self._series.open(job.group)
        holdings = copy.holdings if copy else Holdings(picture.header)
        return picture, Position.start(choose_plan(picture, holdings, job.view), holdings)

    def _is_done(self, job: _Job) -> bool:
        return job.group in self._copies and self._state(job)[1].done

    def bytes_left(self) -> int:
        states = map(self._state, self._jobs)
        return sum(max(1, cost_left(p, at.holdings, at.plan)) for p, at in states if not at.done)

    def _follows(self, job: _Job) -> bool:
        before = job.group - 1
        is_held = before in self._copies or any(each.group == before for each in self._jobs)
        return is_held and bool(self._series.motion(job.group))

    def _all_costs(self) -> Costs:
        stride, rows = -(-len(self._jobs) // _MOST_ESTIMATES), []
        known: dict[object, Costs] = {}
        for number, job in enumerate(self._jobs):
            copy = self._copies.get(job.group)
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
        if job.group in self._copies:
            return costs - header + _PIECE
        if self._follows(job):
            link = self._series.motion(job.group)
            return _PREDICTED * (costs - header) + header + len(link) + 2 * _PIECE
        return costs + _PIECE

    def pieces(self, room: int) -> tuple[Piece, ...]:
        jobs, pieces = self._jobs, []
        costs = self._all_costs() if len(jobs) > 1 else np.ones((1, 1))
        while len(costs) > 1 and (costs[:, 0] + _LEAST_SHARE).sum() > room:
            jobs, costs = jobs[1:], costs[1:]  # The oldest is missed least.
        for number, job in enumerate(jobs):
            last = number == len(jobs) - 1
            share = room if last else int(shares_of(costs[number:], max(room, 1))[0])
            piece, copy = self._piece(job, share)
            size = len(piece.to_bytes())
            if size <= room and (piece.packets or piece.done):
                self._copies[job.group], room = copy, room - size
                pieces.append(piece)
            elif last and not pieces:
                raise LimitError(
                    f"nothing of the picture fits; allow {max(0, size - room) + 100:,} bytes more"
                )
        return tuple(pieces)

    def _begin(self, job: _Job) -> _Copy:
        reference = None
        if before := self._copies.get(job.group - 1):
            whole = replace(job.view, frames=ALL)
            reference = ReferenceChain.on(
                before.choice.identity, before.holdings, before.reference, whole
            )
        choice = choose(self._series, job.group, reference, self._remember)
        header = choice.open().header
        return _Copy(choice, reference if header.prediction else None, Holdings(header))

    def _piece(self, job: _Job, share: int) -> tuple[Piece, _Copy]:
        self._pause()
        new = job.group not in self._copies
        choice, reference, holdings = self._begin(job) if new else self._copies[job.group]
        picture = choice.open()
        priority = priority_of(picture, job.view, strict=self._series.total == 1)
        start = Position.start(plan_answer(picture, holdings, job.view, priority, share), holdings)
        piece = Piece(
            self._series.gops[job.group].first,
            choice.identity,
            picture.header if new else None,
            reference._replace(steps=reference.steps[-1:]) if new and reference else None,
            new and job.group in self._replaced,
            write_start(start),
        )
        encoder, packets, left = Encoder(picture, start), [], share - len(piece.to_bytes())
        while packet := encoder.packet(_PACKET, left - len(varints(2 * max(left, 0)))):
            self._pause()
            packets.append(packet)
            left, holdings = left - len(framed(packet)), encoder.position.holdings
        piece = piece._replace(packets=tuple(packets), done=encoder.position.done)
        # Steps that need no bits reach the client only with a packet that follows, or the end.
        return piece, _Copy(
            choice, reference, encoder.position.holdings if piece.done else holdings
        )
