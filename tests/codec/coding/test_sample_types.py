"""Samples of any type come back bit for bit, and near enough on the way."""

import numpy as np
import pytest

from skydrip.codec import InputError, Raster, decode, encode
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.progression.view import View
from skydrip.codec.syntax.values import Lattice
from skydrip.imaging.meaning import Band, Colours, Meaning, Planck
from skydrip.imaging.raster import SAMPLE_TYPES
from tests.support.exchange import Exchange
from tests.support.fields import field, same_bits

KELVINS = 220 + 80 * field(70, 150)


def round_trip(samples, meaning=None):
    data = encode(Raster(samples, meaning or Meaning()))
    decoded = decode(data)
    assert decoded.exact
    assert same_bits(decoded.raster.samples, samples)
    return len(data)


@pytest.mark.parametrize("dtype", SAMPLE_TYPES, ids=str)
@pytest.mark.parametrize("shape", [(1, 1), (67, 131), (9, 11, 3)], ids=str)
def test_random_bits_come_back_in_every_type(dtype, shape):
    rng = np.random.default_rng(len(shape))
    size = int(np.prod(shape)) * dtype.itemsize
    samples = rng.integers(2 if dtype.kind == "b" else 256, size=size, dtype=np.uint8)
    round_trip(samples.view(dtype).reshape(shape))


@pytest.mark.parametrize("dtype", [t for t in SAMPLE_TYPES if t.kind != "b"], ids=str)
def test_the_ends_of_each_type_come_back(dtype):
    limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    ends = [limits.min, limits.max, 0, 1]
    if dtype.kind == "f":
        ends += [-0.0, limits.smallest_subnormal, np.inf, -np.inf, np.nan]
    for end in ends:
        round_trip(np.full((2, 3), end, dtype))
        samples = (100 * field(40, 50)).astype(dtype)
        samples[7, 9] = end
        round_trip(samples)
    round_trip(np.array([ends], dtype))


@pytest.mark.parametrize("seed", range(12))
def test_floats_of_any_size_and_spread_come_back(seed):
    rng = np.random.default_rng(seed)
    dtype = (np.float32, np.float64)[seed % 2]
    size = 10 ** rng.uniform(-1, 1) ** 3 * 10.0 ** rng.integers(-42, 37)
    samples = size * (field(30, 40, seed) * 10.0 ** rng.integers(-8, 1) + rng.integers(-1, 2))
    round_trip(samples.astype(dtype))


@pytest.mark.parametrize("channels", [2, 5, 16])
def test_several_bands_come_back(channels):
    bands = np.dstack([900 * field(20, 140, seed) - 300 * seed for seed in range(channels)])
    round_trip(bands.astype(np.int16), Meaning(Colours.BANDS))


COUNTS = np.rint(2000 * field(70, 150))


@pytest.mark.parametrize(
    "samples",
    [
        (COUNTS - 900).astype(np.int16),
        (COUNTS * 17).astype(np.uint16),
        (COUNTS * 1000 - 10**9).astype(np.int32),
        COUNTS.astype(np.float32),
        np.round(220 + COUNTS / 100, 2),
        np.round(220 + COUNTS / 100, 2).astype(np.float32),
        # As GDAL gives a GRIB temperature.
        ((COUNTS.astype("f4") / 4 + np.float32(2284.7512)) * np.float32(0.1)).astype("f8") - 273.15,
    ],
)
def test_packed_values_cost_no_more_than_their_counts(samples):
    assert isinstance(Quadtree(Raster(samples)).header.values, Lattice)
    assert round_trip(samples) < round_trip(COUNTS.astype(np.uint16)) + 40


def test_doubles_that_hold_singles_cost_as_singles():
    singles = KELVINS.astype(np.float32)
    assert round_trip(singles.astype(np.float64)) < round_trip(singles) + 8 < 0.7 * singles.nbytes


def test_dry_land_in_a_field_of_rain_costs_little():
    rain = np.maximum(field(70, 150) - 0.6, 0).astype(np.float32)
    assert round_trip(rain) < 4.5 * np.count_nonzero(rain)


@pytest.mark.parametrize("gain", [1.5, 2, 2.3])
def test_gaps_in_the_histogram_cost_nothing(gain):
    dense = np.rint(105 * field(256, 256)).astype(np.uint8)
    assert round_trip(np.rint(dense * gain).astype(np.uint8)) < 1.03 * round_trip(dense)


def test_the_last_plane_suits_the_wider_gaps_of_an_uneven_stretch():
    dense = np.rint(105 * field(256, 256)).astype(np.uint8)
    knee, levels = np.percentile(dense, 30), np.arange(106)
    uneven = np.rint(np.cumsum(np.where(levels < knee, 3, 1.3)) - 3).astype(np.uint8)
    assert round_trip(uneven[dense]) < 1.03 * round_trip(dense)


def test_one_wild_value_does_not_coarsen_the_rest():
    samples = KELVINS.astype(np.float32)
    samples[3, 4] = 1e30
    assert Quadtree(Raster(samples)).header.values.open_ended
    shown = decode(encode(Raster(samples), max_bytes=2000)).raster
    assert np.median(abs(shown.samples - samples)) < 1.5
    assert shown.meaning.stretch[1] < 301


@pytest.mark.parametrize(
    ("samples", "bound"),
    [
        (KELVINS.astype(np.float32), 0.05),
        (np.round(KELVINS, 1), 0.7),
        ((KELVINS * 1e6).astype(np.int32), 50_000),
        ((COUNTS * 17).astype(np.uint16), 60),
        (np.rint(np.rint(COUNTS / 20) * 2.5).astype(np.uint8), 4),
    ],
)
def test_a_bound_is_in_the_samples_own_units_and_refines_to_exact(samples, bound):
    link, view = Exchange(samples), View(max_error=bound)
    first = link.fetch(view)
    confirmed = link.held.holdings.max_error(link.header.bounds)
    assert 0 < abs(link.show(view).astype(float) - samples).max() <= bound
    assert abs(link.show().astype(float) - samples).max() <= confirmed <= bound
    assert first + link.fetch() < 1.2 * len(encode(Raster(samples))) > 1.3 * first
    assert same_bits(link.show(), samples)


def test_cold_tops_get_their_share_of_the_bytes():
    planck = Planck(10803.3, 1392.74, 0.0755, 0.99975)
    kelvins = 190 + 110 * field(128, 128)
    counts = np.rint(planck.fk1 / np.expm1(planck.fk2 / kelvins) / 0.04).astype(np.uint16)
    infrared = Meaning(Colours.BANDS, (Band(scale=0.04, wavelength=10.3, planck=planck),))

    def error(meaning):
        shown = decode(encode(Raster(counts, meaning), max_bytes=1500)).raster.samples
        return (planck.fk2 / np.log1p(planck.fk1 / (0.04 * shown)) - kelvins)[kelvins < 225].std()

    assert error(infrared) < 0.9 * error(Meaning())
    round_trip(counts, infrared)


def test_a_tuning_is_found_for_oversampled_noise_and_pays():
    noise = np.random.default_rng(0).normal(0, 300, (258, 258))
    samples = (9000 + noise[2:, 2:] + noise[:-2, 2:] + 0.8 * noise[2:, :-2]).astype(np.uint16)
    link = Exchange(samples)
    assert link.header.tuning
    tuned = link.fetch(size=30000)
    assert same_bits(link.show(), samples)
    link.retune(b"")
    assert tuned < 0.995 * link.fetch(size=30000)


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="choose from auto"):
        encode(Raster(COUNTS), method="fourier")
