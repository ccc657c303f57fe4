"""Codes a still's plan through a range coder, in either direction."""

from collections.abc import Callable
from typing import NamedTuple

from ..kernels.planes import PlaneModel
from ..kernels.rangecoder import RangeCoder
from ..kernels.samples import SampleModel
from ..progression.holdings import Holdings
from ..progression.plan import Plan
from .model import Weights
from .plane_coder import PlaneCoder
from .sample_coder import SampleCoder
from .source import CoefficientSource
from .workspace import Store, Workspace


class Models(NamedTuple):
    planes: PlaneModel
    samples: SampleModel

    @classmethod
    def of(cls, weights: Weights) -> "Models":
        planes = PlaneModel.of(weights.coefficient, weights.significance)
        return cls(planes, SampleModel.of(weights.sample, weights.guided))


class PlanCoder:
    def __init__(
        self, source: CoefficientSource, holdings: Holdings, plan: Plan, models: Models
    ) -> None:
        self._workspace = workspace = Workspace(source, holdings)
        self._stages = plan.stages
        self._planes = PlaneCoder(workspace, models.planes, plan.planes)
        self._samples = plan.samples and SampleCoder(
            workspace,
            models.samples,
            plan.samples,
            workspace.known.picture,
            plan.steps(source.header),
        )

    @property
    def holdings(self) -> Holdings:
        return self._workspace.current_holdings()

    @property
    def checksum(self) -> int:
        """The checksum of the samples that the last `run` coded."""
        return self._samples.checksum if self._samples else 0

    def store_in(self, store: Callable[[CoefficientSource], Store | None]) -> None:
        """Say where a decoder keeps what it learns of a source."""
        self._workspace.store = store(self._workspace.source)

    def flush_all(self) -> None:
        self._workspace.flush_all()

    def run(self, of_samples: bool, coder: RangeCoder) -> None:
        if of_samples and self._samples:
            self._samples.run(coder)
        else:
            self._planes.run(coder, self._stages)
