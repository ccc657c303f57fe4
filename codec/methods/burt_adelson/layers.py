"""REDUCE and EXPAND, in the thesis's standard pyramid and its three simplified ones."""

from typing import NamedTuple

import numpy as np

from ..filters import convolve
from ..quantisers import Reals

_CENTRE = 0.4
_TAPS = (0.25 - _CENTRE / 2, 0.25, _CENTRE, 0.25, 0.25 - _CENTRE / 2)
KINDS = ("standard", "mean", "unexpanded", "decimated")  # The last three are modifications 1 to 3.


def lowpass(layer: Reals) -> Reals:
    return convolve(convolve(layer, _TAPS, 0), _TAPS, 1)


def limit(values: Reals, low: float, span: float) -> Reals:
    """Apply the modulo limiter: add or subtract `span` until each is `low` to `low + span`."""
    return (values - low) % span + low


class Pyramid(NamedTuple):
    kind: str
    repeat: bool  # EXPAND repeats samples, instead of putting zeros between them.
    whole: bool  # It rounds every layer and prediction, so that differences can be sent exactly.

    def gaussian(self, component: Reals, layers: int) -> list[Reals]:
        """List the Gaussian layers from the picture up."""
        result = [component]
        while len(result) < layers:
            result.append(self._rounded(self._reduce(result[-1])))
        return result

    def _reduce(self, layer: Reals) -> Reals:
        if self.kind == "mean":
            even = np.pad(layer, [(0, side % 2) for side in layer.shape], "edge")
            return (even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]) / 4
        return (layer if self.kind == "decimated" else lowpass(layer))[::2, ::2]

    def expand(self, above: Reals, shape: tuple[int, ...]) -> Reals:
        if self.kind == "mean":
            return self._rounded(doubled(above, shape))
        if self.repeat:
            return self._rounded(lowpass(doubled(above, shape)))
        spread = np.zeros(shape)
        spread[::2, ::2] = above * 2 ** sum(side > 1 for side in shape)
        return self._rounded(lowpass(spread))

    def laplacian(self, layer: Reals, above: Reals) -> Reals:
        if self.kind == "unexpanded":
            return layer - self._rounded(lowpass(layer))
        return layer - self.expand(above, layer.shape)

    def _rounded(self, values: Reals) -> Reals:
        return np.rint(values) if self.whole else values


def doubled(above: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return above.repeat(2, 0).repeat(2, 1)[: shape[0], : shape[1]]
