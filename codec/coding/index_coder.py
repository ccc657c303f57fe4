"""Codes one level of indices through a range coder, in either direction."""

import threading
from typing import NamedTuple
from weakref import ref

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.rect import Rect

from ..indices.refinement import Refinement
from ..kernels.constants import Bytes
from ..kernels.rangecoder import RangeCoder
from ..progression.sweeps import IndexOrder
from .source import INDICES, CoefficientSource
from .workspace import Workspace

_MOST_PAUSED = 24  # Each takes up to 4 MB.


class _Task(NamedTuple):
    source: ref[CoefficientSource]
    part: int
    level: int
    quads: Rect


class _Paused:
    """A cache of the models that stopped at a packet's end. It only saves rebuilding them."""

    def __init__(self) -> None:
        self._models: list[tuple[_Task, Refinement]] = []
        self._lock = threading.Lock()

    def take(self, task: _Task, step: int) -> Refinement | None:
        with self._lock:
            fitting = [pair for pair in self._models if pair[0] == task and pair[1].step <= step]
            if not fitting:
                return None
            nearest = max(fitting, key=lambda pair: pair[1].step)
            self._models.remove(nearest)
            return nearest[1]

    def put(self, task: _Task, model: Refinement) -> None:
        with self._lock:
            living = [pair for pair in self._models if pair[0].source() is not None]
            self._models = [*living[1 - _MOST_PAUSED :], (task, model)]


_paused = _Paused()


class _Levels(NamedTuple):
    workspace: Workspace
    level: int

    def parents(self, rect: Rect) -> Bytes:
        if self.level == self.workspace.geometry.root:
            return np.zeros(rect.shape, np.uint8)
        return self.workspace.source.indices(self.level, rect)

    def children(self, rect: Rect) -> Bytes:
        return self.workspace.source.indices(self.level - 1, rect)

    def held(self, rect: Rect) -> NDArray[np.bool_]:
        return self.workspace.current_holdings().indexed(self.level, rect)

    def keep(self, rect: Rect, children: Bytes) -> None:
        if self.workspace.store:
            self.workspace.store.keep(INDICES + self.level - 1, rect, children)


def run_indices(workspace: Workspace, coder: RangeCoder, order: IndexOrder, step: int) -> int:
    """Code one level from `step` on, and return the step reached."""
    header, steps = workspace.header, order.end - order.start
    if not (header.classes and workspace.source.sends_indices):
        return steps
    if workspace.current_holdings().share_indexed(*order[:2]) == 1:
        return steps
    source, part = workspace.source.origin
    task = _Task(ref(source), part, order.level, order.quads)
    model = _paused.take(task, step) or Refinement(
        header.classes.model_colours(header.dtype),
        workspace.geometry.bounds[order.level - 1],
        order.quads,
    )
    reached = model.run(coder, step, _Levels(workspace, order.level))
    skipping = coder.decoding and not workspace.store
    if reached < steps and not skipping:
        _paused.put(task, model)
    return reached
