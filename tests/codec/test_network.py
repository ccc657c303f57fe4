"""The vector code of the networks against plain matrix products, and the shipped weights."""

import os
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numba
import numpy as np
import pytest

from skydrip.codec.kernels.network import ACTIVATION_LIMIT, WEIGHT_LIMIT, evaluator, pack
from skydrip.codec.kernels.sample_features import OWN_INPUTS
from skydrip.codec.kernels.tables import UNROUNDED
from skydrip.codec.kernels.vectors import LANES
from skydrip.codec.model import LAYERS, WEIGHTS_FILE
from training.examples import SHAPES


def shipped_layers(name):
    with np.load(WEIGHTS_FILE) as file:
        return [(file[f"{name}_weights{n}"], file[f"{name}_biases{n}"]) for n in range(LAYERS)]


def plain_network(layers, features):
    values = features.astype(np.int64)
    for lowest, (weights, biases) in zip((0, 0, -16383), layers, strict=True):
        values = (((32 + weights.astype(np.int64) @ values) >> 6) + biases).clip(lowest, 16383)
    return values


def check_against_twin(name, used=None):
    """With the shipped weights, and with the largest that the format allows."""
    shape, dice = SHAPES[name], np.random.default_rng(0)
    evaluate, used = evaluator(shape), used or shape.inputs

    @numba.njit
    def run(weights, features, used, outputs):
        evaluate(weights, features, used, outputs)

    shipped, outputs = shipped_layers(name), np.zeros(LANES, np.int16)
    largest = [
        (dice.choice([-WEIGHT_LIMIT, WEIGHT_LIMIT], weights.shape).astype(np.int16), biases)
        for weights, biases in shipped
    ]
    for layers in (shipped, largest):
        for reach in (2, 256, 2048, ACTIVATION_LIMIT) * 10:
            features = dice.integers(-reach, reach + 1, shape.inputs, np.int16)
            run(pack(layers), features, used, outputs)
            features[used:] = 0
            assert outputs[: shape.outputs].tolist() == plain_network(layers, features).tolist()


@pytest.mark.parametrize("name", SHAPES)
def test_evaluator_equals_its_twin(name):
    check_against_twin(name)


def test_features_past_those_used_count_as_zero():
    check_against_twin("sample", OWN_INPUTS)


def test_a_processor_without_avx2_gives_the_same_outputs(tmp_path):
    script = (
        "from numba.core.registry import cpu_target\n"
        "from tests.codec.test_network import check_against_twin\n"
        "assert '+avx2' not in cpu_target.target_context.codegen().magic_tuple()[2]\n"
        "check_against_twin('sample')"
    )
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    checkout = Path(__file__).parents[2]
    subprocess.run(
        [sys.executable, "-c", script], env=os.environ | generic, cwd=checkout, check=True
    )


@pytest.mark.parametrize("name", SHAPES)
def test_shipped_weights_cannot_overflow_32_bits(name):
    sizes = pairwise(SHAPES[name])
    for (weights, biases), (inputs, outputs) in zip(shipped_layers(name), sizes, strict=True):
        assert (weights.dtype, weights.shape) == (np.int16, (outputs, inputs))
        assert (biases.dtype, biases.shape) == (np.int16, (outputs,))
        magnitudes = abs(weights.astype(np.int64))
        assert magnitudes.max() <= WEIGHT_LIMIT
        assert magnitudes.sum(axis=1).max() * (1 << 15) + 32 < 1 << 31  # For any 16-bit inputs.


@pytest.mark.parametrize("name", UNROUNDED)
def test_no_table_entry_is_near_a_rounding_tie(name):
    values = UNROUNDED[name]
    # A maths library may be a few units out in the last place. This allows for a hundred.
    assert (abs(values % 1 - 0.5) > 100 * np.spacing(values)).all()
