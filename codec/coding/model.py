"""The trained networks. Their weights are part of the format: other weights are another version."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from skydrip.imaging.errors import VersionError

from ..kernels.constants import Ints, Shorts
from ..kernels.features import FIRST_SIGNED, INPUTS, ORDER, SIGNIFICANCE_ORDER
from ..kernels.network import pack
from ..kernels.sample_features import ORDER as SAMPLE_ORDER
from ..kernels.sample_features import OWN_INPUTS

WEIGHTS_FILE = Path(__file__).parent / "weights" / "model.npz"
LAYERS = 3


class Weights(NamedTuple):
    """The networks, each packed for its kernel."""

    coefficient: Ints
    significance: Ints
    sample: Ints
    guided: Ints
    display: tuple[Ints, Ints]  # One is for the picture, and one for its negative.

    @classmethod
    def of(cls, arrays: dict[str, Shorts]) -> "Weights":
        """Pack arrays that are named like `wake_weights0` and `wake_biases0`."""

        def packed(name: str, order: Shorts, signs: Shorts | int = 1) -> Ints:
            (weights, biases), *later = (
                (arrays[f"{name}_weights{n}"], arrays[f"{name}_biases{n}"]) for n in range(LAYERS)
            )
            return pack([(weights * signs, biases), *later], order)

        negated = np.where(np.arange(INPUTS) < FIRST_SIGNED, 1, -1).astype(np.int16)
        return cls(
            packed("coefficient", ORDER),
            packed("wake", SIGNIFICANCE_ORDER),
            packed("sample", SAMPLE_ORDER[:OWN_INPUTS]),
            packed("guided", SAMPLE_ORDER),
            (packed("display", ORDER), packed("display", ORDER, negated)),
        )


def load_weights(path: Path, version: int) -> Weights:
    """Load the weights of the format `version`."""
    with np.load(path) as file:
        arrays = dict(file)
    if (found := int(arrays["version"][0])) != version:
        raise VersionError(f"the model is of version {found}, not {version}; install anew")
    return Weights.of(arrays)
