import math

import numpy as np
import pytest

from bench.results import bytes_at, fewest_bytes

CURVE = np.array([(1000, 30.0), (4000, 34.0), (8000, 38.0)])


def test_bytes_are_interpolated_on_a_log_scale_past_settings_that_gain_nothing():
    untidy = np.array([(8000, 38.0), (5000, 33.0), (1000, 29.0), (1000, 30.0), (4000, 34.0)])
    assert bytes_at([30, 32, 36, 38], untidy) == pytest.approx([1000, 2000, 4000 * 2**0.5, 8000])


@pytest.mark.parametrize("decibels", [29.99, 38.01])
def test_a_quality_beyond_the_curve_is_never_clamped(decibels):
    with pytest.raises(ValueError, match="not within"):
        bytes_at(decibels, CURVE)
    assert math.isnan(fewest_bytes(decibels, [CURVE]))


def test_a_peer_is_given_the_best_of_its_curves_that_reach_the_quality():
    reduced = np.array([(500, 30.0), (2000, 33.0)])
    assert fewest_bytes(30, [CURVE, reduced]) == pytest.approx(500)
    assert fewest_bytes(34, [CURVE, reduced]) == pytest.approx(4000)
