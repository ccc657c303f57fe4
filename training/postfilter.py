"""Fits the post-filter to the pictures that the shipped networks render."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.kernels.constants import FRACTION_BITS
from skydrip.codec.progression.holdings import HeldRange, Holdings
from skydrip.codec.progression.sweeps import PlaneSweep, plane_order
from skydrip.codec.render.postfilter import LAYERS, REACH, Floats
from skydrip.codec.render.still import expectation_of
from skydrip.codec.syntax.colour import to_transform_input

from .corpus import Corpus

CROPS, STEPS = 800, 9000
WIDTH, PATCH, BATCH = 24, 72, 10
RATE, WARM_UP_STEPS = 0.004, 100
_HELD_OUT = 16  # One crop in this many is held out.
_LEAST_ERROR = 0.003  # It is in squared steps. A blank crop must not outweigh the rest.
_SEED = 1000  # No shard has this seed.


class Pair(NamedTuple):
    """A crop's first channel as it is shown, and its error, both in steps."""

    shown: Tensor
    error: Tensor
    weight: float  # It makes decibels count alike, however small the error.


def _pair(corpus: Corpus, number: int) -> Pair:
    rng = np.random.default_rng([_SEED, number])
    tree = Quadtree(corpus.crop(rng), "wavelet")
    header, sweep = tree.header, PlaneSweep(tree.header.bounds)
    stages = max(1, min(header.floor - int(rng.integers(-1, 15)), header.final_stage))
    held = Holdings(header).plus([HeldRange(sweep, stages * plane_order(header, sweep).length)])
    expectation, step = expectation_of(tree, held), header.step_at(stages) * (1 << FRACTION_BITS)
    shown = expectation.synthesis.components(0, header.bounds)[0]
    error = (
        to_transform_input(tree.codes(header.bounds), header.low, header.high)[0] - shown
    ) / step
    tensors = (torch.tensor(each, dtype=torch.float32)[None] for each in (shown / step, error))
    return Pair(next(tensors), next(tensors), 1 / (np.square(error).mean() + _LEAST_ERROR))


class Filter(nn.Module):
    """The post-filter. Its weights are kept as matrices, which is what Muon takes."""

    def __init__(self) -> None:
        super().__init__()
        widths = pairwise((4, *[WIDTH] * (LAYERS - 1), 4))
        self.layers = nn.ModuleList(nn.Linear(9 * inputs, outputs) for inputs, outputs in widths)
        nn.init.zeros_(self.layers[-1].weight)

    def kernels(self) -> list[tuple[Tensor, Tensor]]:
        """Return the kernels, with gains that bring each layer's weights to about one size."""
        first, *middle, last = self.layers
        pairs = [(4 * (first.weight - first.weight.mean(1, keepdim=True)), first.bias)]
        pairs += [(layer.weight / 2, layer.bias / 2) for layer in middle]
        pairs.append((last.weight / 10, last.bias / 10))
        return [(weight.reshape(len(bias), -1, 3, 3), bias) for weight, bias in pairs]

    def forward(self, shown: Tensor) -> Tensor:
        first, *middle, last = self.kernels()
        values = functional.conv2d(functional.pixel_unshuffle(shown, 2), *first).relu().asinh()
        for kernel in middle:
            values = values[..., 1:-1, 1:-1] + functional.conv2d(values, *kernel).relu()
        return functional.pixel_shuffle(functional.conv2d(values, *last), 2)


def _inner(picture: Tensor) -> Tensor:
    return picture[..., REACH:-REACH, REACH:-REACH]


def _loss(network: Filter, pairs: list[Pair], rng: np.random.Generator) -> Tensor:
    patches, weights = [], []
    for shown, error, weight in (pairs[n] for n in rng.integers(len(pairs), size=BATCH)):
        y, x = (2 * rng.integers((side - PATCH) // 2 + 1) for side in shown.shape[1:])
        both = torch.stack([each[:, y : y + PATCH, x : x + PATCH] for each in (shown, error)])
        patches.append((both.mT if rng.random() < 0.5 else both) * int(rng.choice((1, -1))))
        weights.append(weight)
    shown, error = torch.stack(patches, 1)
    residuals = (network(shown) - _inner(error)).square().mean((1, 2, 3))
    return (residuals * torch.tensor(weights, dtype=torch.float32)).mean()


@torch.no_grad()
def _gain(network: Filter, pair: Pair) -> float:
    height, width = (side // 2 * 2 for side in pair.shown.shape[1:])
    shown, error = pair.shown[None, :, :height, :width], _inner(pair.error[:, :height, :width])
    before, after = (each.square().mean() + 1e-9 for each in (error, error - network(shown)))
    return float(10 * torch.log10(before / after))


@torch.no_grad()
def _arrays(network: Filter) -> dict[str, Floats]:
    arrays = {}
    for number, (weights, biases) in enumerate(network.kernels()):
        arrays[f"weights{number}"] = weights.permute(2, 3, 1, 0).contiguous().numpy()
        arrays[f"biases{number}"] = biases.detach().numpy()
    flat = torch.zeros(1, 1, 2 * REACH + 2, 2 * REACH + 2)  # A flat picture must stay flat.
    arrays[f"biases{LAYERS - 1}"] -= network(flat).flatten().numpy()
    return arrays


def fit_filter(corpus: Corpus, effort: float) -> tuple[dict[str, Floats], float]:
    """Fit the filter, and return its arrays and the mean decibels gained on held-out crops."""
    torch.set_num_threads(1)
    torch.manual_seed(0)
    pairs = [_pair(corpus, number) for number in range(max(2, round(CROPS * effort)))]
    held_out, steps = pairs[::_HELD_OUT], max(50, round(STEPS * effort))
    del pairs[::_HELD_OUT]
    network, rng = Filter(), np.random.default_rng(0)
    hidden = [layer.weight for layer in network.layers[:-1]]
    others = [network.layers[-1].weight, *(layer.bias for layer in network.layers)]
    optimisers = torch.optim.Muon(hidden, RATE, weight_decay=0.0), torch.optim.Adam(others, RATE)
    for step in range(steps):
        network.zero_grad()
        _loss(network, pairs, rng).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = RATE * min(
                (step + 1) / WARM_UP_STEPS, 1 - step / steps
            )
            optimiser.step()
    return _arrays(network), float(np.mean([_gain(network, pair) for pair in held_out]))
