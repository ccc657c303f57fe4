"""The order in which a pyramid's nodes are sent, and what is known of each beforehand."""

import numpy as np

from skydrip.codec.pyramids.pyramid import contract, expand
from skydrip.codec.pyramids.renormalise import Renormalisation

from ...kernels.constants import Longs
from ...kernels.rangecoder import RangeCoder
from .. import entropy
from .nodes import code_nodes, histogram_of, models_for

# These follow a family's first node, which holds its sum and is sent last.
_SIBLINGS = ((0, 1), (1, 0), (1, 1))


def code_pyramids(
    coder: RangeCoder, sent: list[list[Longs]], how: Renormalisation, in_context: bool
) -> None:
    """Write all of [channel][level] but the roots, or read it in place, from coarse to fine."""
    counted = histogram_of([level for pyramid in sent for level in pyramid[1:]])
    models = models_for(entropy.code_histogram(coder, counted))
    models_of_sums = models.copy() if in_context else models

    def code(models: entropy.Contexts, hints: Longs, place: Longs) -> None:
        subband = place.copy()
        known = np.ascontiguousarray(hints[: subband.shape[0], : subband.shape[1]])
        code_nodes(coder, models, in_context, known, subband)
        place[:] = subband

    for level in range(1, len(sent[0])):
        for channel, pyramid in enumerate(sent):
            numbers, hints = pyramid[level], _hints(sent, channel, level)
            if how == "none":
                code(models, hints, numbers)
                continue
            family = np.zeros(numbers[::2, ::2].shape, np.int64)
            for count, (row, column) in enumerate(_SIBLINGS):
                subband = numbers[row::2, column::2]
                code(models, hints[::2, ::2] + 2 * family // max(count, 1), subband)
                family[: subband.shape[0], : subband.shape[1]] += np.abs(subband)
            # Where nothing was lost, an oriented family's sum has the parity of the others'.
            code(models_of_sums, 64 * (family > 0) + 64 * (family & 1), numbers[::2, ::2])


def _hints(sent: list[list[Longs]], channel: int, level: int) -> Longs:
    """Return the magnitudes in the parent's family, and at this position in the channel before."""
    shape, parents = sent[channel][level].shape, sent[channel][level - 1]
    hints = np.zeros(shape, np.int64)
    if level > 1:
        hints = expand(expand(contract(2 * np.abs(parents)), parents.shape), shape)
    if channel:
        before = contract(2 * np.abs(sent[channel - 1][level]))
        hints = (hints + 2 * expand(before, shape)) // 2
    return hints
