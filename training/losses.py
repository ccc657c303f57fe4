"""What each network's outputs cost. These mirror, in floats, how the kernels use them."""

import math
from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn.functional import softplus

from skydrip.codec.kernels.display import OUTPUT_GAIN_BITS
from skydrip.codec.kernels.features import FIRST_SIGNED
from skydrip.codec.kernels.mixture import LOG_SCALE_RANGE, SMALLEST_SPREAD
from skydrip.codec.kernels.planes import NEGATIVE, SIGNIFICANT, UPPER_HALF
from skydrip.codec.kernels.sample_features import CODE_UNIT
from skydrip.codec.kernels.tables import ONE

Network = Callable[[Tensor], Tensor]
Loss = Callable[[Network, Tensor, Tensor], Tensor]
LN2 = math.log(2)


def _bits(logit: Tensor, bit: Tensor) -> Tensor:
    return softplus(logit * (1 - 2 * bit), beta=LN2)


def coefficient(network: Network, features: Tensor, labels: Tensor) -> Tensor:
    logits = network(features)
    known, bit, negative = labels[:, :3].unbind(1)
    new = _bits(logits[:, SIGNIFICANT], bit) + bit * _bits(logits[:, NEGATIVE], negative)
    refined = _bits(logits[:, UPPER_HALF], (bit - negative).abs())
    return torch.where(known > 0, refined, new).mean()


def wake(network: Network, features: Tensor, labels: Tensor) -> Tensor:
    return _bits(network(features)[:, 0], labels[:, 0]).mean()


def display(network: Network, features: Tensor, labels: Tensor) -> Tensor:
    """Return the squared error in steps."""
    negated = torch.cat([features[:, :FIRST_SIGNED], -features[:, FIRST_SIGNED:]], dim=1)
    guess = (network(features) - network(negated))[:, 0] / (2 << OUTPUT_GAIN_BITS)
    error = (labels[:, 0] / torch.exp2(labels[:, 1])).clamp(-2, 2)
    return (guess - error).square().mean()


def sample(network: Network, features: Tensor, labels: Tensor) -> Tensor:
    outputs = network(features)
    value, width, first, last, highest, rebuilt, scale = labels[:, :7, None].unbind(1)
    means = outputs[:, :2] * scale
    spreads = scale * torch.exp2(outputs[:, 2:4].clamp(*(end / ONE for end in LOG_SCALE_RANGE)))
    share = torch.sigmoid(outputs[:, 4:5] * LN2)
    start = torch.floor(value / width) * width
    # The four edges are those of the sample's interval, and of what was known before.
    edges = torch.cat([start, start + width, first, last + 1], dim=1)
    distances = ((edges - 0.5) * CODE_UNIT - rebuilt)[:, :, None] - means[:, None]
    parts = torch.sigmoid(distances * (LN2 / spreads.clamp(min=SMALLEST_SPREAD))[:, None])
    below = parts[:, :, 0] * share + parts[:, :, 1] * (1 - share)
    below = torch.where(edges <= 0, 0.0, torch.where(edges > highest, 1.0, below))
    chance = (below[:, 1] - below[:, 0] + 1e-7) / (below[:, 3] - below[:, 2] + 1e-6)
    return -torch.log2(chance.clamp(min=1e-7)).mean()


LOSSES: dict[str, Loss] = {loss.__name__: loss for loss in (coefficient, wake, sample, display)}
LOSSES["guided"] = sample
