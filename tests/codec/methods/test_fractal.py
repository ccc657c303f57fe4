import numpy as np
import pytest

from skydrip.codec import Raster, decode
from skydrip.codec.methods import container
from skydrip.codec.methods.fractal import QUADTREE, attractor, classes, domains, pieces, search
from skydrip.codec.methods.fractal.tree import Tree
from skydrip.codec.methods.fractal_hv import PARTITIONS
from skydrip.imaging.errors import LimitError
from tests.support.pictures import clouds, rms_error

ALL = {"quadtree": QUADTREE, **PARTITIONS}
SKY = clouds(45, 58)
every_partition = pytest.mark.parametrize("partition", ALL)


def encoded(partition, samples, budget=None, **options):
    if partition == "quadtree":
        return container.encode(Raster(samples), "fractal", max_bytes=budget, options=options).data
    options["partition"] = partition
    return container.encode(Raster(samples), "fractal-hv", max_bytes=budget, options=options).data


def shown(data, **options):
    return decode(data, options).raster.samples


def disc(side):
    y, x = (np.mgrid[:side, :side] + 0.5) / side
    return np.where(np.hypot(y - 0.48, x - 0.53) < 0.37, 200, 40).astype(np.uint8)


@every_partition
def test_more_bytes_are_used_and_give_a_better_picture(partition):
    files = {budget: encoded(partition, SKY, budget) for budget in (200, 700)}
    assert all(0.9 * budget <= len(data) <= budget for budget, data in files.items())
    assert rms_error(shown(files[700]), SKY) < 0.8 * rms_error(shown(files[200]), SKY)


@every_partition
def test_a_tolerance_bounds_the_error_and_zero_is_exact(partition):
    loose, exact = (encoded(partition, SKY, tolerance=tolerance) for tolerance in (6, 0))
    assert 1 < rms_error(shown(loose), SKY) < 6
    assert np.array_equal(shown(exact), SKY)


def test_a_budget_caps_a_tolerance_but_does_not_tighten_it():
    assert len(encoded("quadtree", SKY, 200, tolerance=1)) <= 200
    assert len(encoded("quadtree", SKY, 2000, tolerance=15)) < 1000


@every_partition
def test_a_magnified_picture_has_no_holes_and_shrinks_to_the_stored_one(partition):
    data = encoded(partition, SKY, tolerance=2)
    blocks = shown(data, scale=3).reshape(45, 3, 58, 3)
    assert rms_error(blocks.mean((1, 3)), shown(data).astype(float)) < 0.25 * SKY.std()
    corners = Tree(SKY.astype(float), ALL[partition], 72, SKY.size, 0).within(0).corners
    centres = corners.mean(1)[pieces.owners_of(corners, SKY.shape, (135, 174))]
    assert np.abs(centres - np.moveaxis(np.mgrid[:135, :174], 0, 2) / 3).max() < 12


def test_magnifying_draws_an_edge_better_than_repeating_pixels_does():
    small = disc(256).reshape(64, 4, 64, 4).mean((1, 3)).round().astype(np.uint8)
    data = encoded("quadtree", small, 160, classes=1)
    repeated = shown(data).repeat(4, 0).repeat(4, 1)
    assert rms_error(shown(data, scale=4), disc(256)) < 0.9 * rms_error(repeated, disc(256))


def test_any_scale_gives_its_size_in_colour_and_too_large_a_one_is_refused():
    data = encoded("quadtree", clouds(150, 160, 3), 300)
    assert shown(data, scale=0.3).shape == (45, 48, 3)
    with pytest.raises(LimitError, match="smaller scale"):
        shown(data, scale=16)


def test_passes_approach_the_picture_and_the_direct_decoder_is_where_they_end():
    data = encoded("hv", disc(64), 100)
    errors = [rms_error(shown(data, passes=passes), disc(64)) for passes in (0, 1, 10)]
    assert errors[0] > errors[1] > errors[2]
    same = shown(data, decoder="direct") == shown(data, decoder="sample", passes=64)
    assert same.mean() > 0.98  # The rest hang on loops that have no limit.


def test_elimination_agrees_with_inverting_the_matrix():
    rng, shape = np.random.default_rng(1), (16, 16)
    top, left = np.mgrid[:16:4, :16:4].reshape(2, -1)
    maps = rng.integers((-12, 0, 0, 0), (13, 8, 4, 64), (16, 4))
    corners = pieces.rectangles(top, left, top + 4, left + 4)
    copier = attractor.Copier.of(corners, maps, domains.Lattice.over(*shape), shape)
    offsets, (nearest, contrasts) = rng.normal(size=16), copier.sampling()
    matrix = np.eye(256)
    matrix[np.arange(256), nearest.ravel()] -= contrasts.ravel()
    expected = np.linalg.solve(matrix, offsets[copier.owners].ravel())
    assert np.allclose(attractor.solve(copier, offsets, np.zeros(shape)).ravel(), expected)


def test_there_are_72_classes_either_way_about_the_diagonal_and_flips_keep_them():
    rng = np.random.default_rng(2)
    sketches = rng.normal(size=(4, 4, 5000)).astype(np.float32)
    keys = classes.classify(sketches, 72).keys
    assert len(set(keys)) == 2 * 72
    assert len(set(classes.classify(sketches, 3).keys)) == 2 * 3
    others = 2 * classes.flipped(sketches, rng.integers(0, 4, 5000))
    assert np.array_equal(classes.classify(others, 72).keys, keys)


@pytest.mark.parametrize("count", [72, 3, 1])
@pytest.mark.parametrize("level", [10, -5])
def test_the_search_finds_a_planted_copy(count, level):
    plane = np.random.default_rng(3).uniform(0, 255, (48, 48))
    shrunk = plane[20:44, 28:36].reshape(8, 3, 4, 2).mean((1, 3))
    plane[:4, :8] = 90 + level * domains.CONTRAST_STEP * shrunk[::-1].T
    corners = pieces.whole(4, 8)
    maps, gains = search.best_maps(plane, corners, range(8), count)
    kind, site = domains.TALL | domains.TRANSPOSED, 16 * 24 + 16
    assert maps.tolist() == [[level, kind, domains.UPSIDE_DOWN, site]]
    assert gains == pytest.approx(pieces.survey(corners, plane)[2])


def test_a_rectangle_is_cut_along_its_edge():
    plane, hv, whole = np.zeros((20, 30)), PARTITIONS["hv"], pieces.whole(20, 30)
    plane[:, 7:] = 9
    parts = hv.cut(whole, hv.choose(whole, plane))[0]
    assert pieces.boxes_of(parts).tolist() == [[0, 0, 20, 7], [0, 7, 20, 23]]
