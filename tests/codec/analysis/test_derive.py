import numpy as np
import pytest

from skydrip.codec import Band, Grid, InputError, LimitError, Meaning, Raster, derive, read_raster
from skydrip.codec.pyramids import derivative, pyramid
from tests.support.holes import scattered_holes
from tests.support.pictures import clouds, noise


def derived(samples, **options):
    return derive(Raster(samples), **options).samples


@pytest.mark.parametrize("basis", ["smooth", "laplacian"])
def test_without_a_threshold_it_is_equation_18(basis):
    picture = noise(21, 30, dtype=np.uint16)
    down, across = (2 * part for part in np.gradient(picture.astype(float)))
    for part, truth in (("down", down), ("across", across), ("gradient", abs(down) + abs(across))):
        assert np.array_equal(derived(picture, threshold=0, part=part, pyramid=basis), truth)


def test_it_is_the_sum_of_the_surviving_basis_functions_derivatives():
    picture, total = clouds(8, 8).astype(np.int64), 0
    for above, level in enumerate(reversed(pyramid.decompose(picture))):
        for (row, column), node in np.ndenumerate(level):
            square = np.zeros((8, 8), np.int64)
            square[row << above : row + 1 << above, column << above : column + 1 << above] = 1
            total += (abs(node) * 2**above > 9) * node * derivative.partial(square, 0)
    assert np.array_equal(
        derivative.partial(derivative.filtered(picture, 9, pyramid.BOX), 0), total
    )


def test_the_threshold_removes_noise_and_keeps_a_front():
    picture = 100 * (np.arange(64) >= 27) + np.random.default_rng(1).normal(0, 2, (64, 64))
    raw, regular = derived(picture, threshold=0), derived(picture)
    assert regular[:, 44:].mean() < 0.2 * raw[:, 44:].mean()
    assert regular[:, 26:28].min() > 80


def test_brightness_does_not_matter():
    picture = clouds(40, 40).astype(np.int16)
    assert np.array_equal(derived(picture + 700), derived(picture))


def test_scales_part_a_fine_pattern_from_a_broad_one():
    fine, broad = 9.0 * (-1) ** np.arange(64), 50 + 30 * (np.arange(64)[:, None] >= 32)
    for scales, truth in (((1, 1), fine), ((2, np.inf), broad)):
        band = derived(fine + broad, threshold=0, scales=scales, part="picture")
        assert np.abs(band - truth)[np.r_[:30, 34:64]].max() < 1e-3


def test_it_is_in_the_bands_units_on_the_same_map_and_a_hole_is_no_edge():
    samples = np.full((32, 32), 1000, np.int16)
    samples[:, 24:], samples[4:9, 4:9] = 3000, -1
    band, grid = Band("heat", "K", 0.01, 250, (-1,)), Grid("EPSG:4326", (1, 0, 0, 0, -1, 40))
    result = derive(Raster(samples, Meaning(bands=(band,), grid=grid)), threshold=0)
    assert np.array_equal(np.isnan(result.samples), samples == -1)
    assert np.nanmax(result.samples[:, :20]) < 0.2
    assert result.samples[:, 23:25] == pytest.approx(20)
    assert (result.meaning.band(0).units, result.meaning.grid) == ("K", grid)


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (4, 1), (3, 3, 4)])
def test_a_flat_picture_has_no_edges_and_an_empty_one_no_values(shape):
    assert not derived(np.full(shape, 7, np.uint8)).any()
    assert np.isnan(derived(np.full(shape, np.nan))).all()


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"threshold": float("nan")}, "give 0 or more"),
        ({"scales": (5, 7)}, "a power of two from 1 to 16"),
        ({"part": "sideways"}, "choose from gradient"),
    ],
)
def test_a_wrong_setting_is_told_what_to_change(options, remedy):
    with pytest.raises(InputError, match=remedy):
        derived(clouds(16, 16), **options)


def test_too_large_a_picture_is_refused_at_once():
    with pytest.raises(LimitError, match="crop it"):
        derived(np.broadcast_to(np.uint8(0), (9000, 9000)))


@pytest.mark.parametrize("threshold", [None, 0])
@pytest.mark.parametrize("seed", range(4))
def test_an_even_slope_is_even_beside_holes_and_borders(seed, threshold):
    rows, columns = np.indices((70 + seed, 90 - seed))
    holes = scattered_holes(rows.shape, seed)
    waves = np.where(holes, np.nan, 300 - 0.05 * rows + 2 * np.sin(columns / 9))
    plane = np.where(holes, np.nan, 0.03 * columns - 0.05 * rows)
    for samples, part, truth in (
        (waves, "down", -0.1),
        (waves.T, "across", -0.1),
        (plane, "gradient", 0.16),
    ):
        result = derived(samples, part=part, threshold=threshold)
        assert np.array_equal(np.isnan(result), np.isnan(samples))
        assert np.nanmax(abs(result - truth)) < 1e-3


def test_the_sample_with_a_hole_falls_evenly(shared_data):
    raster = read_raster(shared_data / "cases/gradient_with_hole.tif")
    assert np.nanmax(abs(derive(raster, part="down").samples + 0.1)) < 1e-3
