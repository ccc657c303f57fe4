"""Training on made-up pictures: the examples, and that the float losses mirror the kernels."""

import numpy as np
import pytest
from PIL import Image

from skydrip.codec import InputError, Raster
from skydrip.codec.coding.model import WEIGHTS_FILE, Weights
from skydrip.codec.coding.packets import Encoder, Position
from skydrip.codec.coding.plan_coder import Models
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.kernels.network import WEIGHT_LIMIT, Trace
from skydrip.codec.kernels.tables import ONE
from skydrip.codec.planning.planner import choose_plan
from skydrip.codec.progression.holdings import Holdings
from skydrip.codec.progression.view import View
from tests.support.pictures import clouds
from training.corpus import Corpus
from training.examples import SHAPES, Examples, by_guides, collect

CODING = ("coefficient", "wake", "sample", "guided")


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pictures")
    Image.fromarray(clouds(100, 110)).save(folder / "grey.png")
    Image.fromarray(clouds(80, 90, 3)).save(folder / "colour.png")
    return Corpus(folder)


@pytest.fixture(scope="module")
def examples(corpus):
    return collect(corpus, crops=6, seed=0)


def coded(samples, arrays):
    """Return the bits of planes and samples in an exact answer, and each network's inputs."""
    tree = Quadtree(Raster(samples))
    traces = {name: Trace.of(SHAPES[name].inputs, 20 * samples.size) for name in CODING}
    del traces["sample"]
    planes, exact = Models.of(Weights.of(arrays))
    models = Models(
        planes._replace(coefficient_trace=traces["coefficient"], significance_trace=traces["wake"]),
        exact._replace(trace=traces["guided"]),
    )
    nothing = Holdings(tree.header)
    encoder = Encoder(tree, Position.start(choose_plan(tree, nothing, View()), nothing), models)
    bits = [8 * len(encoder.packet(1 << 20).data) for _ in ("planes", "samples")]
    seen = {
        name: Examples(features[: filled[0]], labels[: filled[0]])
        for name, (features, labels, filled) in traces.items()
    }
    return bits, seen | by_guides(seen["guided"])


@pytest.mark.parametrize("name", SHAPES)
def test_every_network_gets_varied_examples(examples, name):
    features, labels = examples[name]
    assert features.shape == (len(labels), SHAPES[name].inputs)
    assert len(labels) > 100
    assert abs(features).max() <= 8 * ONE
    assert (features.std(axis=0) > 0).mean() > 0.6
    assert labels[:, 0].std() > 0


def test_the_same_seed_gives_the_same_examples(corpus):
    first, again, other = (collect(corpus, crops=1, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_equal(first, again)
    assert not np.array_equal(first["wake"].features, other["wake"].features)


def test_a_folder_without_pictures_is_a_clear_error(tmp_path):
    with pytest.raises(InputError, match="no PNG pictures"):
        Corpus(tmp_path)


def test_a_fit_s_float_loss_is_what_the_integer_kernels_achieve(examples):
    pytest.importorskip("torch", reason="fitting needs torch, from the `train` extra")
    from training.fit import fit

    samples = clouds(128, 128, 3, seed=5)
    with np.load(WEIGHTS_FILE) as file:
        arrays = dict(file)
    _, seen = coded(samples, arrays)
    foreseen = {}
    for name in CODING:
        fitted, loss = fit(name, examples[name], seen[name], steps=50)
        assert max(abs(fitted[f"{name}_weights{n}"]).max() for n in range(3)) <= WEIGHT_LIMIT
        arrays |= fitted
        foreseen[name] = loss * len(seen[name].labels)
    (plane_bits, sample_bits), _ = coded(samples, arrays)
    assert plane_bits == pytest.approx(foreseen["coefficient"] + foreseen["wake"], rel=0.02)
    assert sample_bits == pytest.approx(foreseen["sample"] + foreseen["guided"], rel=0.02)
