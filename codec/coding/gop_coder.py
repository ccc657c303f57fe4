"""Codes a GOP's plan, by letting the plans of its parts take turns."""

from collections.abc import Callable
from functools import partial
from weakref import proxy

from skydrip.imaging.rect import Rect

from ..kernels.constants import Ints
from ..kernels.rangecoder import RangeCoder
from ..progression.gop_order import gop_order_of
from ..progression.holdings import HeldRange, Holdings
from ..progression.plan import Plan
from ..progression.sweeps import SampleSweep, sample_scan
from .parts import Part
from .plan_coder import Models
from .plane_coder import PlaneCoder
from .sample_coder import SampleCoder
from .source import CoefficientSource
from .temporal_synthesis import TemporalSynthesis
from .workspace import Store, Workspace


class GopCoder:
    """It has the methods of a still's `PlanCoder`."""

    def __init__(
        self, gop: CoefficientSource, holdings: Holdings, plan: Plan, models: Models
    ) -> None:
        self.holdings = holdings
        self.checksum = 0
        self._gop, self._plan, self._models = gop, plan, models
        self._workspaces: dict[int, Workspace] = {}
        self._planes: dict[int, PlaneCoder] = {}
        self._samples: tuple[int, SampleCoder] | None = None
        self._store: Callable[[CoefficientSource], Store | None] = lambda _: None

    def store_in(self, store: Callable[[CoefficientSource], Store | None]) -> None:
        self._store = store
        for workspace in self._workspaces.values():
            workspace.store = store(workspace.source)

    def flush_all(self) -> None:
        for workspace in self._workspaces.values():
            workspace.flush_all()

    def _workspace(self, part: int) -> Workspace:
        if part not in self._workspaces:
            workspace = Workspace(Part(self._gop, part), self.holdings.part(part))
            workspace.store = self._store(workspace.source)
            self._workspaces[part] = workspace
        return self._workspaces[part]

    def run(self, of_samples: bool, coder: RangeCoder) -> None:
        samples = self._plan.samples
        if of_samples and samples:
            held_range = HeldRange(samples, self._run_samples(coder, samples))
        else:
            held_range = HeldRange(self._plan.planes, self._run_planes(coder))
        self.holdings = self.holdings.plus([held_range])

    def _run_planes(self, coder: RangeCoder) -> int:
        order = gop_order_of(self._gop.header, self._plan.planes)
        cursor = self.holdings.cursor(self._plan.planes)
        while cursor < self._plan.stages * order.length and not coder.stopped:
            stage, step = divmod(cursor, order.length)
            turn = order.turn_at(step)
            own, done = stage - turn.delay, turn.length
            if 0 <= own < turn.stages:
                if turn.part not in self._planes:
                    workspace = self._workspace(turn.part)
                    self._planes[turn.part] = PlaneCoder(workspace, self._models.planes, turn.sweep)
                done = min(done, self._planes[turn.part].run(coder, own + 1) - own * turn.length)
            cursor = stage * order.length + turn.start + done
        return cursor

    def _run_samples(self, coder: RangeCoder, sweep: SampleSweep) -> int:
        header, cursor = self._gop.header, self.holdings.cursor(sweep)
        frames, length = header.chosen(sweep.frames), sample_scan(header, sweep).length
        self.checksum = 0
        while cursor < len(frames) * length and not coder.stopped:
            turn = cursor // length
            sample_coder = self._sample_coder(frames[turn], sweep._replace(frames=0))
            cursor = turn * length + sample_coder.run(coder, self.checksum)
            self.checksum = sample_coder.checksum
        return cursor

    def _sample_coder(self, frame: int, sweep: SampleSweep) -> SampleCoder:
        if self._samples is None or self._samples[0] != frame:
            # A cycle would hold every workspace until the next collection.
            rebuild = partial(GopCoder._known, proxy(self), frame)
            steps = self._plan.steps(self._gop.header)
            sample_coder = SampleCoder(
                self._workspace(frame), self._models.samples, sweep, rebuild, steps
            )
            self._samples = frame, sample_coder
        return self._samples[1]

    def _known(self, frame: int, level: int, area: Rect) -> Ints:
        return TemporalSynthesis(self._gop, lambda part: self._workspace(part).known).picture(
            frame, level, area
        )
