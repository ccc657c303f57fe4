"""Collects each network's inputs while the real encoder serves simulated users."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skydrip.codec.coding.model import Weights
from skydrip.codec.coding.packets import Encoder, Position
from skydrip.codec.coding.plan_coder import Models
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.kernels.constants import Longs, Shorts
from skydrip.codec.kernels.display import DisplayModel
from skydrip.codec.kernels.features import COEFFICIENT_SHAPE, DISPLAY_SHAPE, SIGNIFICANCE_SHAPE
from skydrip.codec.kernels.network import Trace
from skydrip.codec.kernels.sample_features import GUIDE_COUNT, GUIDED_SHAPE, SAMPLE_SHAPE
from skydrip.codec.progression.holdings import Holdings
from skydrip.codec.progression.plan import Plan
from skydrip.codec.progression.sweeps import Emphasis, PlaneSweep
from skydrip.codec.progression.view import View
from skydrip.codec.render.still import render
from skydrip.codec.syntax.header import Header
from skydrip.imaging.raster import Raster
from skydrip.imaging.rect import Rect

from .corpus import Corpus

SHAPES = {
    "coefficient": COEFFICIENT_SHAPE,
    "wake": SIGNIFICANCE_SHAPE,
    "sample": SAMPLE_SHAPE,
    "display": DISPLAY_SHAPE,
    "guided": GUIDED_SHAPE,
}
# This many rows are kept from each crop. With few, the first kilobytes count as much as the last.
ROWS_PER_CROP = {"coefficient": 8000, "wake": 1000, "sample": 5000, "display": 4000}
ROWS_PER_COLOUR_CROP = 12_000
TRACE_ROWS = 3_000_000


class Examples(NamedTuple):
    features: Shorts
    labels: Longs


def collect(corpus: Corpus, crops: int, seed: int) -> dict[str, Examples]:
    """Collect examples for all networks. Samples also come from a second set of colour crops."""
    seen = _served(corpus.crop, crops, seed, ROWS_PER_CROP)
    colour = _served(corpus.colour_crop, crops, seed, {"sample": ROWS_PER_COLOUR_CROP})
    return seen | by_guides(joined([seen["sample"], colour["sample"]]))


def by_guides(samples: Examples) -> dict[str, Examples]:
    """Split the samples' one trace between their two networks."""
    features, labels = samples
    guided = features[:, GUIDE_COUNT] > 0
    return {
        "sample": Examples(features[~guided, : SAMPLE_SHAPE.inputs], labels[~guided]),
        "guided": Examples(features[guided], labels[guided]),
    }


def _served(
    crop: Callable[[np.random.Generator], Raster], crops: int, seed: int, most: dict[str, int]
) -> dict[str, Examples]:
    """Serve some crops. A network's inputs do not depend on its weights, so blank ones will do."""
    shapes = SHAPES | {"sample": GUIDED_SHAPE}
    traces = {
        name: Trace.of(shapes[name].inputs, TRACE_ROWS * (name in most)) for name in ROWS_PER_CROP
    }
    blank = _blank_weights()
    planes, samples = Models.of(blank)
    models = Models(
        planes._replace(coefficient_trace=traces["coefficient"], significance_trace=traces["wake"]),
        samples._replace(trace=traces["sample"]),
    )
    display = DisplayModel.of(blank.display)._replace(trace=traces["display"])
    kept: dict[str, list[Examples]] = {name: [] for name in most}
    for number in range(crops):
        rng = np.random.default_rng([seed, number])
        tree = Quadtree(crop(rng))
        holdings = Holdings(tree.header)
        for turn, plan in enumerate(_plans(tree.header, rng)):
            encoder = Encoder(tree, Position.start(plan, holdings), models)
            while encoder.packet(1 << 16):
                pass
            holdings = encoder.position.holdings
            if turn == 0 and "display" in most:
                render(tree, holdings, View(), display)
        for name, count in most.items():
            trace = traces[name]
            filled = int(trace.filled[0])
            rows = rng.choice(filled, min(filled, count), replace=False)
            kept[name].append(Examples(trace.features[rows], trace.labels[rows]))
            trace.filled[0] = 0
    return {name: joined(kept.pop(name)) for name in most}


def joined(parts: list[Examples]) -> Examples:
    features, labels = zip(*parts, strict=True)
    return Examples(np.concatenate(features), np.concatenate(labels, dtype=np.int32))


def _blank_weights() -> Weights:
    arrays: dict[str, Shorts] = {}
    for name, shape in SHAPES.items():
        for layer, (inputs, outputs) in enumerate(pairwise(shape)):
            arrays[f"{name}_weights{layer}"] = np.zeros((outputs, inputs), np.int16)
            arrays[f"{name}_biases{layer}"] = np.zeros(outputs, np.int16)
    return Weights.of(arrays)


def _plans(header: Header, rng: np.random.Generator) -> Iterator[Plan]:
    """Yield a user's plans: an overview, then perhaps regions or all of it, bounded or exact."""

    def stages(fewest: int, most: int) -> int:
        return int(np.clip(header.floor + rng.integers(fewest, most + 1), 0, header.final_stage))

    def region() -> Rect:
        width, height = (int(rng.integers(32, side // 2)) for side in (header.width, header.height))
        x, y = rng.integers(header.width - width), rng.integers(header.height - height)
        return Rect.sized(int(x), int(y), width, height)

    def tolerance() -> int:
        return 0 if rng.random() < 0.75 else int(rng.integers(1, 5))

    whole = PlaneSweep(header.bounds)
    emphases = (Emphasis(region(), int(rng.integers(2, 12))),) if rng.random() < 0.05 else ()
    reduce = int(rng.integers(1, 3)) if rng.random() < 0.1 else 0
    overview = stages(-16, 2)
    yield Plan(PlaneSweep(header.bounds, reduce, emphases), overview, None)
    held = 0 if reduce or emphases else overview
    scenario = rng.random()
    if scenario < 0.25:
        for _ in range(rng.integers(1, 5)):
            yield Plan(PlaneSweep(region()), max(held, header.floor), tolerance())
    if 0.12 < scenario < 0.55:
        depth = max(held, stages(-6, 9) if rng.random() < 0.25 else header.floor)
        if first := tolerance():
            yield Plan(whole, depth, first)
        if not first or rng.random() < 0.5:
            yield Plan(whole, depth, 0)
