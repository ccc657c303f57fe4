"""Trims and quantises a pyramid by one threshold, and rebuilds a picture from what is left."""

from typing import NamedTuple

import numpy as np

from skydrip.codec.pyramids.magnifier import double
from skydrip.codec.pyramids.pyramid import Basis, Shape, contract, expand, gaussian
from skydrip.codec.pyramids.renormalise import Renormalisation, renormalise, restore

from ...kernels.constants import Longs

UNIT = 16  # Thresholds count in sixteenths.
WIDEST = 1 << 30  # No sound view comes near this. It keeps a damaged one from overflowing.


class Scheme(NamedTuple):
    """What both ends know of how a component is coded."""

    basis: Basis
    renormalisation: Renormalisation
    predict: bool
    trim: bool  # Nodes that pass the threshold are kept whole.
    power: int  # A node's norm is its side to this power.
    threshold: int
    weights: list[Longs] | None

    def limits(self, level: int, above: int, rows: int) -> Longs:
        """Return the largest node that counts as small, `above` halvings above the pixels.

        One more is the step of equations 8 and 12. A threshold between two whole numbers gives the
        higher to the lower rows, so that any budget can be filled.
        """
        pairs = np.arange(rows)[:, None] & ~1
        limits: Longs = (self.threshold + UNIT * pairs // rows) // UNIT >> self.power * above
        return limits if self.weights is None else limits // self.weights[level]


def quantise(component: Longs, scheme: Scheme, rounding: float, feedback: bool) -> list[Longs]:
    """Return the numbers to send for each level.

    A `rounding` below a half favours the smaller multiple of a step. With `feedback`, each level
    makes up for the errors of those before.
    """
    views = gaussian(component, scheme.basis)
    sent, seen = [views[0]], views[0]
    for level, view in enumerate(views[1:], 1):
        limits = scheme.limits(level, len(views) - 1 - level, len(view))
        predicted = _predict(seen, view.shape, scheme)
        details = view - predicted
        if not feedback:
            details += expand(seen, view.shape, scheme.basis)
            details -= expand(views[level - 1], view.shape, scheme.basis)
        nodes = renormalise(details, scheme.renormalisation)
        if scheme.trim:
            sent.append(np.where(np.abs(nodes) > limits, nodes, 0))
        else:
            sent.append(np.sign(nodes) * (np.abs(nodes) / (limits + 1) + rounding).astype(np.int64))
        seen = _refine(predicted, sent[-1], limits, scheme)
    return sent


def rebuild(sent: list[Longs], scheme: Scheme) -> Longs:
    seen = sent[0]
    for level, numbers in enumerate(sent[1:], 1):
        limits = scheme.limits(level, len(sent) - 1 - level, len(numbers))
        seen = _refine(_predict(seen, numbers.shape, scheme), numbers, limits, scheme)
    return seen


def _predict(seen: Longs, shape: Shape, scheme: Scheme) -> Longs:
    """Predict the next view, as far as the decoder can before its nodes arrive."""
    basis = scheme.basis
    if not scheme.predict:
        return expand(seen, shape, basis)
    # Matched views are sharper than the means that `double` takes.
    matched = basis.average == "matched"
    means = contract(expand(seen, shape, basis)) if matched else basis.gain * seen
    doubled = double(means.astype(np.float64))[: shape[0], : shape[1]]
    predicted = np.floor(doubled + 0.5).astype(np.int64)
    if matched:
        predicted += expand(seen - contract(predicted, basis), shape, basis)
    return predicted


def _refine(predicted: Longs, numbers: Longs, limits: Longs, scheme: Scheme) -> Longs:
    if not scheme.trim:
        numbers = numbers.clip(-WIDEST, WIDEST) * (limits + 1)
    return (predicted + restore(numbers, scheme.renormalisation)).clip(-WIDEST, WIDEST)
