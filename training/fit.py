"""Fits one network, first in floats and then with its weights rounded as they will ship."""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from skydrip.codec.coding.model import LAYERS
from skydrip.codec.kernels.constants import Shorts
from skydrip.codec.kernels.network import ACTIVATION_LIMIT, WEIGHT_BITS, WEIGHT_LIMIT, Shape
from skydrip.codec.kernels.tables import ONE

from .examples import SHAPES, Examples
from .losses import LOSSES

BATCH = 4096
RATE = 0.008
ROUNDED_FROM = 0.85  # After this share of the steps, weights are rounded one layer at a time.
ROUNDING_GAP = 0.06  # This share of the steps lies between one layer and the next.
WARM_UP_STEPS = 200
CENTRING_ROWS = 100_000
WEIGHT_UNIT = 1 << WEIGHT_BITS
# These layers' weights are multiples of this much, which takes 2% off the viewer's first visit.
GRAINS = {("display", 0): 4}


class Network(nn.Module):
    def __init__(self, shape: Shape, centre: Tensor) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Linear(*sizes) for sizes in pairwise(shape))
        # It is subtracted from the inputs to ease learning, and later folded into the biases.
        self.centre = centre

    def forward(self, values: Tensor) -> Tensor:
        values = values - self.centre
        for layer in self.layers[:-1]:
            values = nn.functional.hardtanh(layer(values), 0, ACTIVATION_LIMIT / ONE)
        return self.layers[-1](values)

    @torch.no_grad()
    def freeze(self, layer: int, grain: int) -> None:
        """Round a layer's weights for good. The later layers then learn to make up for it."""
        weight, most = self.layers[layer].weight, WEIGHT_LIMIT // grain
        grains = (weight * (WEIGHT_UNIT / grain)).round().clamp(-most, most)
        weight.copy_(grains * (grain / WEIGHT_UNIT))
        weight.requires_grad_(False)

    @torch.no_grad()
    def integers(self, name: str) -> dict[str, Shorts]:
        arrays = {}
        for number, layer in enumerate(self.layers):
            biases = layer.bias - layer.weight @ self.centre if number == 0 else layer.bias
            for kind, values in (("weights", layer.weight * WEIGHT_UNIT), ("biases", biases * ONE)):
                arrays[f"{name}_{kind}{number}"] = values.round().numpy().astype(np.int16)
        return arrays


def fit(
    name: str, examples: Examples, held_out: Examples, steps: int
) -> tuple[dict[str, Shorts], float]:
    """Fit a network, and return its integer arrays and its loss on `held_out`."""
    torch.set_num_threads(1)  # One thread sums in a fixed order, so a run can be repeated.
    torch.manual_seed(0)
    rng, loss = np.random.default_rng(0), LOSSES[name]
    centre = _tensors(examples, rng.integers(len(examples.labels), size=CENTRING_ROWS))[0].mean(0)
    network = Network(SHAPES[name], centre)
    hidden = [layer.weight for layer in network.layers[:-1]]
    others = [network.layers[-1].weight, *(layer.bias for layer in network.layers)]
    optimisers = [
        torch.optim.Muon(hidden, RATE, weight_decay=0.0),
        torch.optim.Adam(others, RATE, fused=True),
    ]
    freezes = {int(steps * (ROUNDED_FROM + ROUNDING_GAP * n)): n for n in range(LAYERS)}
    for step in range(steps):
        if step in freezes:
            network.freeze(freezes[step], GRAINS.get((name, freezes[step]), 1))
        network.zero_grad()
        loss(
            network, *_tensors(examples, rng.integers(len(examples.labels), size=BATCH))
        ).backward()
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = RATE * min(
                (step + 1) / WARM_UP_STEPS, 1 - step / steps
            )
            optimiser.step()
    with torch.no_grad():
        score = loss(network, *_tensors(held_out, np.arange(len(held_out.labels))))
    return network.integers(name), float(score)


def _tensors(examples: Examples, rows: np.ndarray) -> tuple[Tensor, Tensor]:
    features, labels = (torch.from_numpy(part.take(rows, axis=0)).float() for part in examples)
    return features / ONE, labels
