import numpy as np
import pytest

from skydrip.codec import Raster, decode
from skydrip.codec.methods import container, entropy, filters
from skydrip.codec.methods.multilayer import stream
from skydrip.codec.methods.multilayer.basis import Quadtree
from skydrip.codec.methods.multilayer.libraries import LIBRARIES
from tests.support.pictures import clouds, rms_error

Y, X = np.mgrid[:64, :72]
HILL = 60 + 130 * np.exp(-(np.hypot(Y - 30, X - 40) ** 2) / 900)
STRIPES = 12 * np.sin(1.1 * X + 0.7 * Y)
CLOTH = np.rint(HILL + STRIPES).astype(np.uint8)
every_library = pytest.mark.parametrize("library", LIBRARIES)


def encoded(samples, budget=None, **options):
    return container.encode(Raster(samples), "multilayer", max_bytes=budget, options=options).data


def shown(data, **options):
    return decode(data, options).raster.samples


def any_basis(library, planes):
    parts, rng = LIBRARIES[library].enter(planes), np.random.default_rng(1)
    tree = Quadtree(LIBRARIES[library], parts.shape)
    wishes = [rng.random(grid.shape) < 0.7 for grid in tree.grids[:-1]]
    splits = stream.code_splits(entropy.writer(), tree, wishes)
    return tree, splits, tree.gather(tree.expansions(parts), splits)


@every_library
@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 300), (2, 75, 3), (3, 37, 50), (1, 140, 131)])
def test_any_basis_inverts_and_its_coefficients_come_back_at_any_size(library, shape):
    planes = np.random.default_rng(2).normal(size=shape)
    tree, splits, coefficients = any_basis(library, planes)
    assert np.allclose(tree.library.leave(tree.synthesise(coefficients, splits), shape[1]), planes)
    indices, coder = np.rint(3 * coefficients).astype(np.int64), entropy.writer()
    stream.code_coefficients(coder, tree, splits, indices.copy())
    read = np.zeros_like(indices)
    stream.code_coefficients(entropy.reader(entropy.finish(coder)), tree, splits, read)
    assert np.array_equal(read, indices)


@pytest.mark.parametrize("library", ["cosines", "brushlets"])
def test_cosines_and_brushlets_are_orthonormal(library):
    planes = np.random.default_rng(3).normal(size=(2, 46, 59))
    assert np.linalg.norm(any_basis(library, planes)[2]) == pytest.approx(np.linalg.norm(planes))


def test_the_first_layer_is_the_shared_wavelet():
    planes, tree = HILL[None, :, :64], Quadtree(LIBRARIES["packets"], (1, 64, 64))
    coefficients = tree.gather(tree.expansions(planes), tree.wavelets())
    low, details = filters.analyse(planes, 3)
    assert np.allclose(coefficients[:, :8, :8], low)
    assert np.allclose(coefficients[:, 32:, 32:], details[-1][2])


def test_packets_stand_in_the_order_of_their_frequencies():
    tree = Quadtree(LIBRARIES["packets"], (1, 1, 64))
    for band in range(8):
        wave = np.cos(np.pi * (band + 0.5) / 8 * np.arange(64))[None, None]
        assert tree.grids[-1].sums(tree.expansions(wave)[-1][0] ** 2).argmax() == band


@pytest.mark.parametrize(("library", "tells"), [("brushlets", True), ("packets", False)])
def test_only_brushlets_tell_one_diagonal_from_the_other(library, tells):
    def strongest_node(wave):
        tree = Quadtree(LIBRARIES[library], (parts := LIBRARIES[library].enter(wave[None])).shape)
        return tree.grids[-1].sums((tree.expansions(parts)[-1] ** 2).sum(0)).argmax()

    assert (strongest_node(STRIPES) != strongest_node(STRIPES[:, ::-1])) == tells


def test_the_best_basis_has_large_blocks_for_a_wave_and_small_ones_around_a_dot():
    planes, tree = np.zeros((1, 64, 64)), Quadtree(LIBRARIES["cosines"], (1, 64, 64))
    planes[0, :32, :32], planes[0, 52, 52] = STRIPES[:32, :32], 200
    splits = tree.best(tree.expansions(planes), lambda values: np.log2(1 + values**2))
    leaves = list(tree.leaves(splits))
    assert leaves[1][0, 0]
    assert leaves[3][6, 6]


@every_library
def test_the_layers_part_shape_from_texture_and_add_up_to_the_picture(library):
    data = encoded(CLOTH, library=library, coarseness=32, step=2)
    smooth, texture = shown(data, layer=1), shown(data, layer=2) - 127.5
    assert rms_error(smooth, HILL) < 0.5 * STRIPES.std()
    assert rms_error(texture, STRIPES) < 0.5 * STRIPES.std()
    assert np.abs(smooth + texture - shown(data)).max() <= 1.5


def test_the_second_layer_of_a_colour_picture_lies_around_grey():
    texture = shown(encoded(clouds(24, 24, 3), step=8, coarseness=2), layer=2)
    assert np.allclose(texture.mean((0, 1)), 127.5, atol=2)


def test_the_budget_is_used_and_stripes_beat_plain_wavelets():
    data = encoded(CLOTH, 400)
    plain = container.encode(Raster(CLOTH), "context-bitplane", max_bytes=400).data
    assert 360 <= len(data) <= 400
    assert rms_error(shown(data), CLOTH) < 0.5 * rms_error(shown(plain), CLOTH)


def test_a_budget_caps_a_step_but_does_not_tighten_it():
    assert len(encoded(CLOTH, 200, step=1)) <= 200
    assert len(encoded(CLOTH, 3000, step=20)) < 600
