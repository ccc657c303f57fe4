"""Fits the exact layer's model to a picture, on a few patches of it."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.raster import Samples

from ..coding.formats import weights_of
from ..coding.packets import Encoder, Position
from ..coding.plan_coder import Models
from ..coding.source import CODES
from ..kernels.network import Trace
from ..kernels.sample_features import CODE_UNIT, INPUTS
from ..kernels.samples import TUNED, TUNING_SIZE
from ..planning.planner import thrifty_floor
from ..progression.holdings import HeldRange, Holdings
from ..progression.plan import Plan
from ..progression.sweeps import PlaneSweep, plane_order
from ..syntax.header import Header
from ..syntax.histogram import peaks_of
from .cascades import STRIP, Transform, keep_tiles
from .memory import Memory

_SIDE, _MOST_PATCHES = 64, 8
_FEWEST_PIXELS = 200 * 200  # A smaller picture would not win the tuning's bytes back.
_OUTLIER = 6  # It is in spreads.
_RIDGE = 2e-3
_SPREADS = (-3, -1, 1)
_LEAST_GAIN = 0.002


class Patches:
    """Whole squares from all over a picture. A picture of 8 bits gains too little, and has none."""

    def __init__(self, header: Header) -> None:
        self.found: list[Samples] = []
        self._wanted = header.bits > 8 and header.bounds.area >= _FEWEST_PIXELS
        self._each = -(-_MOST_PATCHES // -(-header.height // STRIP))

    def add(self, top: int, codes: Samples, missing: NDArray[np.bool_] | None) -> None:
        height, width, _ = codes.shape
        if self._wanted and min(height, width) >= _SIDE:
            rng = np.random.default_rng(top)
            corners = rng.integers((height - _SIDE + 1, width - _SIDE + 1), size=(self._each, 2))
            for y, x in corners.tolist():
                place = np.s_[y : y + _SIDE, x : x + _SIDE]
                if (missing is None or not missing[place].any()) and np.ptp(codes[place]):
                    self.found.append(codes[place].copy())


def fit_tuning(header: Header, patches: list[Samples]) -> bytes:
    """Return the tuning, or nothing if it gains too little."""
    if not patches:
        return b""
    count = max(2, _MOST_PATCHES // header.channels)
    trial = _Trial(header, np.hstack(patches[:: -(-len(patches) // count)]))
    trace = Trace.of(INPUTS, trial.size)
    plain = trial.cost(b"", trace)
    sample, *_, scale, mean, spread = trace.labels.T.astype(float)
    residuals = ((sample * CODE_UNIT - mean) / spread).clip(-_OUTLIER, _OUTLIER)
    inputs = trace.features[:, TUNED] * (scale / 256 / spread)[:, None]
    products = inputs.T @ inputs
    ridge = (_RIDGE * products.trace() / len(TUNED) + 1) * np.eye(len(TUNED))
    weights = np.rint(32 * np.linalg.solve(products + ridge, inputs.T @ residuals)).clip(-8, 7)
    digits = "".join(f"{int(weight) + 8:x}" for weight in weights)
    tunings = [bytes.fromhex(digits + 2 * f"{spread + 8:x}") for spread in _SPREADS]
    cost, tuning = min((trial.cost(tuning), tuning) for tuning in tunings)
    worthwhile = max(_LEAST_GAIN * plain, TUNING_SIZE)
    return tuning if plain - cost > worthwhile else b""


class _Trial:
    """Some patches as a picture of their own, with planes as fine as the whole picture's."""

    def __init__(self, whole: Header, codes: Samples) -> None:
        height, width, _ = codes.shape
        header = replace(whole, width=width, height=height, values=None, classes=None)
        self.size, self._picture = codes.size, Memory()
        transform = Transform(header, self._picture)
        transform.push(codes)
        keep_tiles(self._picture, CODES, 0, codes, header.low)
        header = replace(header, top=int(peaks_of(transform.histogram).max()))
        self._picture.describe(header, transform.histogram, np.zeros(0, np.int64))
        stages = max(0, header.final_stage - whole.final_stage + thrifty_floor(whole))
        self._plan = Plan(PlaneSweep(header.bounds), stages, 0)

    def cost(self, tuning: bytes, trace: Trace | None = None) -> int:
        """Return the bytes that the exact layer takes with a tuning."""
        self._picture.header = header = replace(self._picture.header, tuning=tuning)
        planes, samples = Models.of(weights_of(header))
        models = Models(planes, samples._replace(trace=trace or samples.trace))
        sweep, stages, _ = self._plan
        held = Holdings(header).plus([HeldRange(sweep, stages * plane_order(header, sweep).length)])
        encoder = Encoder(self._picture, Position.start(self._plan, held), models)
        return sum(len(packet.data) for packet in iter(lambda: encoder.packet(1 << 20), None))
