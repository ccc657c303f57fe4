"""The vector code of the networks against plain matrix products, and the shipped weights."""

import os
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import llvmlite.binding
import numba
import numpy as np
import pytest

from skydrip.codec.coding.model import LAYERS, WEIGHTS_FILE
from skydrip.codec.kernels.lanes import load, store
from skydrip.codec.kernels.network import (
    ACTIVATION_LIMIT,
    FIRST,
    OUTPUTS,
    WEIGHT_LIMIT,
    add_pairs,
    outputs_of,
    pack,
)
from skydrip.codec.kernels.tables import OCTAVE, UNROUNDED, logistic, logistics, sizes_of
from training.examples import SHAPES


def shipped_layers(name):
    with np.load(WEIGHTS_FILE) as file:
        return [(file[f"{name}_weights{n}"], file[f"{name}_biases{n}"]) for n in range(LAYERS)]


def plain_network(layers, features):
    values = features.astype(np.int64)
    for lowest, (weights, biases) in zip((0, 0, -16383), layers, strict=True):
        values = (((32 + weights.astype(np.int64) @ values) >> 6) + biases).clip(lowest, 16383)
    return values


def check_against_twin(name):
    """Give a network with the shipped weights, and with the largest that the format allows."""
    shape, rng = SHAPES[name], np.random.default_rng(0)
    width, pairs, order = shape.first, shape.inputs // 2, rng.permutation(shape.inputs)

    @numba.njit
    def run(weights, inputs, outputs):
        sums = add_pairs(load(weights, FIRST, width), weights, 0, load(inputs, 0, pairs))
        store(outputs, 0, outputs_of(sums, weights))

    shipped, outputs = shipped_layers(name), np.zeros(OUTPUTS, np.int32)
    largest = [
        (rng.choice([-WEIGHT_LIMIT, WEIGHT_LIMIT], weights.shape).astype(np.int16), biases)
        for weights, biases in shipped
    ]
    for layers in (shipped, largest):
        for reach in (2, 256, 2048, ACTIVATION_LIMIT) * 10:
            features = rng.integers(-reach, reach + 1, shape.inputs, np.int16)
            run(pack(layers, order), features[order].view(np.int32), outputs)
            assert outputs[: shape.outputs].tolist() == plain_network(layers, features).tolist()


@pytest.mark.parametrize("name", SHAPES)
def test_each_network_equals_its_reference(name):
    check_against_twin(name)


def check_sizes():
    @numba.njit
    def run(values, plane, sizes):
        for at in range(0, values.size, 16):
            store(sizes, at, sizes_of(load(values, at, 16), plane))

    table, rng = np.rint(UNROUNDED["compand"]), np.random.default_rng(0)
    for plane in range(30):
        steps = np.arange(-1040, 1040) << plane >> 4
        values = np.r_[steps, steps - 1, rng.integers(-(2**31), 2**31, 64)].astype(np.int32)
        run(values, plane, sizes := np.empty_like(values))
        assert (sizes == table[(abs(values.astype(np.int64)) << 4 >> plane).clip(0, 1023)]).all()


def test_sizes_in_lanes_are_those_of_the_table():
    check_sizes()


def test_the_polynomial_for_sizes_keeps_clear_of_every_step():
    mantissas = 2 * np.frexp(np.arange(8, 1032))[0]
    assert (abs(np.polyval(OCTAVE, mantissas) % 1 - 0.5) < 0.498).all()


def test_the_logistic_is_the_same_for_python():
    logits = np.arange(-6144, 6145)
    in_kernels = numba.njit(lambda logits: [logistic(logit) for logit in logits])
    assert logistics(logits).tolist() == in_kernels(logits)


@pytest.mark.parametrize("features", ["", "+avx2,+fma"], ids=["plain", "avx2"])
def test_a_lesser_processor_gives_the_same_outputs(tmp_path, features):
    if features and not llvmlite.binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this processor lacks AVX2")
    script = (
        "from numba.core.registry import cpu_target\n"
        "from tests.codec.kernels.test_network import check_against_twin, check_sizes\n"
        f"assert cpu_target.target_context.codegen().magic_tuple()[2] == '{features}'\n"
        "check_against_twin('sample')\n"
        "check_sizes()"
    )
    lesser = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    environment = os.environ | lesser | {"NUMBA_CACHE_DIR": str(tmp_path)}
    checkout = Path(__file__).parents[3]
    subprocess.run([sys.executable, "-c", script], env=environment, cwd=checkout, check=True)


def test_lanes_past_an_array_s_end_are_caught_when_bounds_are_checked():
    read = numba.njit(boundscheck=True)(lambda values, at: load(values, at, 8)[7])
    assert read(np.arange(10), 2) == 9
    for at in (-1, 3):
        with pytest.raises(IndexError):
            read(np.arange(10), at)


@pytest.mark.parametrize("name", SHAPES)
def test_shipped_weights_cannot_overflow_32_bits(name):
    sizes = pairwise(SHAPES[name])
    for (weights, biases), (inputs, outputs) in zip(shipped_layers(name), sizes, strict=True):
        assert (weights.dtype, weights.shape) == (np.int16, (outputs, inputs))
        assert (biases.dtype, biases.shape) == (np.int16, (outputs,))
        magnitudes = abs(weights.astype(np.int64))
        assert magnitudes.max() <= WEIGHT_LIMIT
        # It holds for any 16-bit inputs.
        assert magnitudes.sum(axis=1).max() * (1 << 15) + 32 < 1 << 31


@pytest.mark.parametrize("name", UNROUNDED)
def test_no_table_entry_is_near_a_rounding_tie(name):
    values = UNROUNDED[name]
    # A maths library may be a few units out in the last place. This allows for a hundred.
    assert (abs(values % 1 - 0.5) > 100 * np.spacing(values)).all()
