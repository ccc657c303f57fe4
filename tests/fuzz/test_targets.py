"""The fuzz targets still reach past their parsers. This needs no atheris."""

from itertools import islice

import numpy as np
import pytest

from .targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_accepts_its_seeds_and_refuses_a_stump_of_one(name):
    target = TARGETS[name]
    seeds = list(islice(target.seeds(), 3))
    assert all(target.survives(seed) for seed in seeds)
    assert not target.survives(seeds[0][:4])


def mutated(seed, rng):
    data = bytearray(seed)
    # Most structure is near the start.
    for place in (len(data) * rng.random(rng.integers(1, 4)) ** 2).astype(int):
        data[place] = rng.choice([0, 1, 127, 255, data[place] ^ 1, rng.integers(256)])
    return bytes(data)


@pytest.mark.parametrize("name", TARGETS)
def test_garbage_made_from_a_target_s_seeds_is_read_or_refused_with_our_own_error(name):
    target, rng = TARGETS[name], np.random.default_rng(0)
    seeds = list(target.seeds())
    accepted = [target.survives(mutated(seeds[n], rng)) for n in rng.integers(len(seeds), size=60)]
    assert not all(accepted)
