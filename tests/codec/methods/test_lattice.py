import heapq

import numpy as np
import pytest

from skydrip.codec import Raster, decode
from skydrip.codec.methods import container, entropy
from skydrip.codec.methods.lattice import huffman, quincunx
from skydrip.codec.methods.lattice.codebook import Codebook
from skydrip.codec.methods.lattice.points import LATTICES, nearest
from tests.support.pictures import clouds, rms_error

PICTURE = clouds(90, 75)


def through(budget=None, **options):
    data = container.encode(Raster(PICTURE), "lattice", max_bytes=budget, options=options).data
    return len(data), rms_error(decode(data).raster.samples, PICTURE)


def test_the_lifting_steps_are_the_filters_of_the_report():
    impulse = np.zeros((17, 17))
    impulse[8, 8] = 1
    low = sum(
        np.roll(quincunx.analyse(np.roll(impulse, shift, 1), 1) * kept, -shift, 1)
        for kept in [quincunx.classes(impulse.shape, 1) == 1]
        for shift in (0, 1)
    )
    table = [0.687859, 0.139756, -0.019555, -0.002108, 0.001671]
    assert np.allclose(low[8, 8:13] / 2**0.5, table, atol=2e-6)
    assert np.allclose(low[9, 9:12] / 2**0.5, [-0.052486, -0.006324, 0.006687], atol=2e-6)
    impulse = np.roll(impulse, 1, 1)
    high = quincunx.analyse(impulse, 1)
    assert high[8, 9] / 2**0.5 == pytest.approx(0.586315, abs=2e-6)


@pytest.mark.parametrize("shape", [(2, 2), (4, 40), (17, 23), (36, 8)])
def test_the_pyramid_inverts_at_any_size(shape):
    plane, levels = np.random.default_rng(1).normal(size=shape), quincunx.depth(shape)
    assert np.allclose(quincunx.synthesise(quincunx.analyse(plane, levels), levels), plane)


@pytest.mark.parametrize(
    ("name", "volume", "moment"),  # The second moments are Conway and Sloane's.
    [("d16", 2**17, 0.07793), ("e8", 2**8, 0.071682), ("barnes-wall", 2**12, 0.068299)],
)
def test_each_lattice_has_its_known_error(name, volume, moment):
    size = LATTICES[name].cosets.shape[1]
    vectors = np.random.default_rng(2).uniform(-40, 40, (20_000, size))
    points = nearest(vectors, LATTICES[name])
    assert np.mean((vectors - points) ** 2) / volume ** (2 / size) == pytest.approx(moment, 0.005)
    assert np.array_equal(nearest(points * 1.0, LATTICES[name]), points)


def test_a_code_is_as_short_as_huffmans():
    counts = np.random.default_rng(3).integers(1, 500, 90)
    heap, total = sorted(counts), 0
    while len(heap) > 1:
        heapq.heappush(heap, merged := heapq.heappop(heap) + heapq.heappop(heap))
        total += merged
    assert huffman.build(counts).lengths @ counts == total


def test_no_code_is_longer_than_fifteen_bits_and_all_come_back():
    code, symbols = huffman.build(2 ** np.arange(40)), np.arange(40)
    huffman.code_symbols(coder := entropy.writer(), code, symbols.copy())
    huffman.code_symbols(entropy.reader(entropy.finish(coder)), code, read := 0 * symbols)
    assert code.lengths.max() <= 15
    assert np.array_equal(read, symbols)


def written(points, name, standard=False):
    Codebook(name, standard).code(coder := entropy.writer(), points)
    payload = entropy.finish(coder)
    assert np.array_equal(
        Codebook(name, standard).code(entropy.reader(payload), 0 * points), points
    )
    return len(payload)


def test_a_word_is_cheap_once_it_has_been_spelled():
    rng = np.random.default_rng(4)
    points = nearest(rng.normal(0, 30, (1000, 16)), LATTICES["barnes-wall"])
    repeated = points[rng.integers(8, size=1000)]
    assert written(repeated, "barnes-wall") < 0.1 * written(points, "barnes-wall")


def test_words_still_come_back_once_the_book_is_full():
    points = nearest(np.random.default_rng(5).normal(0, 9, (20_000, 8)), LATTICES["e8"])
    points[100:5000:3] = 0
    assert written(points, "e8", standard=True) < points.size


@pytest.mark.parametrize("name", LATTICES)
def test_the_standard_book_saves_bytes_and_changes_no_pixel(name):
    (short, error), (long, same) = (
        through(lattice=name, step=12, codebook=book) for book in ("standard", "empty")
    )
    assert short < long
    assert error == same


def test_each_error_bit_about_halves_the_error():
    errors = [through(step=20, **{"error-bits": bits})[1] for bits in (2, 3, 4)]
    assert errors[2] < 0.75 * errors[1] < 0.75**2 * errors[0]


@pytest.mark.parametrize("budget", [200, 2000])
def test_a_budget_is_filled(budget):
    assert 0.9 * budget <= through(budget)[0] <= budget
