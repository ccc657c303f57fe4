import numpy as np
import pytest

from skydrip.codec import read_raster
from skydrip.codec.pyramids import pyramid
from skydrip.codec.pyramids.pyramid import BOX, SMOOTH, Basis
from skydrip.codec.pyramids.renormalise import renormalise, restore
from tests.support.pictures import noise, rms_error

BASES = [
    *(Basis(average) for average in ("mean", "median", "even")),
    *(Basis(average, spread) for average in ("mean", "matched") for spread in (3, 7)),
    Basis("matched", 3, 2),
    Basis("mean", 3, 4),
]
WORKED = np.array([[1, 2, 3, 4], [3, 5, 5, 6], [5, 7, 8, 8], [7, 8, 9, 10]])  # Figure 11.


def entropy(*levels):
    counts = np.unique(np.concatenate([level.ravel() for level in levels]), return_counts=True)[1]
    return -np.sum(counts / counts.sum() * np.log2(counts / counts.sum()))


def test_the_worked_example_has_the_dissertations_entropies():
    levels = pyramid.decompose(WORKED)
    assert [level.tolist() for level in levels] == [
        [[6]],
        [[-3, -1], [1, 3]],
        [[-2, -1, -2, -1], [0, 2, 0, 1], [-2, 0, -1, -1], [0, 1, 0, 1]],
    ]
    assert entropy(WORKED) == pytest.approx(3.155, abs=0.002)
    assert entropy(*levels) == pytest.approx(2.679, abs=0.001)


@pytest.mark.parametrize(("average", "parent"), [("mean", 25), ("median", 0), ("even", 26)])
def test_the_averages_differ_on_a_lone_node(average, parent):
    assert pyramid.contract(np.array([[0, 0], [0, 101]]), Basis(average)).item() == parent


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (7, 2), (33, 20)])
def test_any_picture_comes_back_exactly(basis, shape):
    picture = noise(*shape, dtype=np.uint16).astype(np.int64) - 999
    levels = pyramid.decompose(picture, basis)
    assert [level.shape for level in levels] == pyramid.shapes(shape)
    assert np.array_equal(pyramid.rebuild(levels, basis), picture)


def test_the_renormalisations_follow_equations_6_and_10():
    family = np.array([[1, 20], [300, 4000]])
    assert renormalise(family, "sum").tolist() == [[4321, 20], [300, 4000]]
    assert renormalise(family, "oriented").tolist() == [[4321, 21], [301, 4001]]


@pytest.mark.parametrize("how", ["none", "sum", "oriented"])
def test_a_renormalisation_is_undone_at_an_odd_border_too(how):
    level = noise(7, 9).astype(np.int64) - 128
    assert np.array_equal(restore(renormalise(level, how), how), level)


def test_one_smooth_basis_function_contracts_to_one_node():
    node = np.zeros((5, 5), np.int64)
    node[2, 2] = 16
    function = pyramid.expand(node, (10, 10), SMOOTH)
    assert np.array_equal(function[3:7, 3:7], np.outer([1, 3, 3, 1], [1, 3, 3, 1]))
    assert np.array_equal(pyramid.contract(function, SMOOTH), node)


@pytest.mark.parametrize("basis", BASES)
def test_a_window_with_its_margin_gives_the_whole_pictures_numbers(basis):
    def inside(levels, first, last):
        return [
            each[first << n : last << n, first << n : last << n] for n, each in enumerate(levels)
        ]

    picture, margin = noise(96, 96).astype(np.int64), int(basis.spread > 0)
    levels = pyramid.decompose(picture, basis, depth=3)
    rebuilt = pyramid.rebuild(inside(levels, 5 - margin, 7 + margin), basis)
    assert np.array_equal(rebuilt[8 * margin :, 8 * margin :][:16, :16], picture[40:56, 40:56])
    window = slice(40 - 16 * margin, 56 + 16 * margin)
    own = inside(pyramid.decompose(picture[window, window], basis, 3), 2 * margin, 2 * margin + 2)
    assert all(map(np.array_equal, own, inside(levels, 5, 7)))


def test_half_a_percent_of_the_nodes_hold_most_of_the_picture(shared_data):
    picture = read_raster(shared_data / "classic" / "lena.png").samples.astype(np.int64)
    levels = pyramid.decompose(picture, BOX)
    assert sum(level.size for level in levels) == 349_525  # Table 2.
    assert sum(level.size for level in levels[:6]) < 0.005 * 349_525
    coarse = pyramid.rebuild([level * (number < 6) for number, level in enumerate(levels)])
    assert rms_error(coarse, picture) < 0.5 * picture.std()
