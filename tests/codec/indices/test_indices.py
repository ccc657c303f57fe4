import numpy as np
import pytest
from PIL import Image

from skydrip.codec.indices import refinement
from skydrip.codec.indices.pyramid import enlarge, halve, order_palette
from skydrip.codec.indices.refinement import Refinement, finished_parts, step_count
from skydrip.codec.kernels.rangecoder import RangeCoder
from skydrip.imaging.rect import Rect

ENDLESS = 1 << 22


class Levels:
    def __init__(self, parents, children, held=None):
        self.above, self.below = parents, children.copy()
        self.have = np.zeros(parents.shape, bool) if held is None else held

    def parents(self, rect):
        return self.above[rect.slices]

    def children(self, rect):
        return self.below[rect.slices]

    def held(self, rect):
        return self.have[rect.slices]

    def keep(self, rect, children):
        self.below[rect.slices] = children


def bounds(array):
    return Rect(0, 0, array.shape[1], array.shape[0])


def drawing(random, height, width, count):
    """Draw a background, blocks, lines, dots and noise, with a palette that repeats colours."""
    picture = np.zeros((height, width), np.uint8)
    for shape in [(9, 30), (1, 90), (50, 1), (1, 1), (1, 1)] * 3:
        y, x = random.integers(height), random.integers(width)
        picture[y : y + shape[0], x : x + shape[1]] = random.integers(count)
    picture[:7, :11] = random.integers(count, size=picture[:7, :11].shape)
    return picture, random.choice(np.uint8([0, 40, 41, 200, 255]), (count, 3))


def send(colours, source, target, quads, size=ENDLESS, fresh=lambda: False):
    """Refine `target` from `source` in payloads of `size` bytes, and return them."""
    ends, payloads, step = [None, None], [], 0
    while step < step_count(quads):
        ends = [
            Refinement(colours, bounds(source.below), quads) if not end or fresh() else end
            for end in ends
        ]
        coder = RangeCoder.for_encoding(size)
        reached = ends[0].run(coder, step, source)
        payloads.append(coder.finish())
        assert ends[1].run(RangeCoder.for_decoding(payloads[-1]), step, target) == reached > step
        step = reached
    return payloads


@pytest.mark.parametrize("seed", range(40))
def test_region_is_exact_and_nothing_else_changes_whatever_is_held_or_cut(seed, monkeypatch):
    random = np.random.default_rng(seed)
    monkeypatch.setattr(refinement, "SECTION_QUADS", int(random.choice([300, 1 << 20])))
    count = int(random.choice([1, 2, 3, 11, 256]))
    height, width = random.choice([1, 2, 5, 38, 61]), random.choice([1, 3, 40, 129, 391])
    picture, colours = drawing(random, height, width, count)
    parents = halve(picture) * np.uint8(seed % 5 > 0)
    left, top = (int(random.integers(side // 3 + 1)) for side in parents.shape[::-1])
    quads = Rect(left, top, parents.shape[1] - left, parents.shape[0] - top)
    held = drawing(random, *parents.shape, 2)[0] > 0
    known = held.repeat(2, 0).repeat(2, 1)[:height, :width]
    start = np.where(known, picture, random.integers(count, size=picture.shape, dtype=np.uint8))
    target = Levels(parents, start, held)

    source = Levels(parents, picture, held)
    send(colours, source, target, quads, int(random.choice([1, 20])), lambda: random.random() < 0.5)

    start[quads.finer(2).slices] = picture[quads.finer(2).slices]
    assert np.array_equal(target.below, start)


def whole_level(picture):
    parents = halve(picture)
    return Levels(parents, picture), Levels(parents, np.zeros_like(picture)), bounds(parents)


def coded_size(picture, colours):
    """Return the bytes of all the levels, and check each."""
    size = 0
    while picture.size > 1:
        source, target, quads = whole_level(picture)
        size += sum(map(len, send(colours, source, target, quads)))
        assert np.array_equal(target.below, picture)
        picture = source.above
    return size


def test_a_new_object_sends_the_same_bytes_as_one_that_ran_on(monkeypatch):
    monkeypatch.setattr(refinement, "SECTION_QUADS", 2000)
    picture, colours = drawing(np.random.default_rng(1), 75, 301, 11)
    running = send(colours, *whole_level(picture), size=1)
    assert len(running) > 20
    assert send(colours, *whole_level(picture), size=1, fresh=lambda: True) == running


def test_an_object_asked_for_an_earlier_step_starts_again():
    picture, colours = drawing(np.random.default_rng(2), 40, 200, 5)
    source, _, quads = whole_level(picture)
    sender, coders = Refinement(colours, bounds(picture), quads), []
    for _ in range(2):
        coders.append(RangeCoder.for_encoding(30))
        assert sender.run(coders[-1], 3, source) == sender.step > 3
    assert coders[0].finish() == coders[1].finish()


def test_held_quads_cost_no_work():
    picture, colours = drawing(np.random.default_rng(3), 40, 200, 5)
    source, _, quads = whole_level(picture)
    source.have[:] = True
    coder = RangeCoder.for_encoding(1)
    assert Refinement(colours, bounds(picture), quads).run(coder, 0, source) == step_count(quads)
    assert coder.work == 0


@pytest.mark.parametrize("count", [1, 2, 3, 7, 256])
def test_garbage_gives_indices_of_the_palette_and_spares_held_quads(count):
    random = np.random.default_rng(count)
    picture, colours = drawing(random, 60, 300, count)
    for payload in (bytes(9), b"\xff" * 900, random.bytes(3000)):
        target, _, quads = whole_level(picture)
        target.have[:] = random.random(quads.shape) < 0.3
        Refinement(colours, bounds(picture), quads).run(RangeCoder.for_decoding(payload), 0, target)
        known = target.have.repeat(2, 0).repeat(2, 1)
        assert target.below.max() < count
        assert np.array_equal(target.below[known], picture[known])


def test_a_damaged_payload_does_not_spoil_the_steps_after_its_repair():
    random = np.random.default_rng(4)
    picture, colours = drawing(random, 60, 300, 11)
    source, target, quads = whole_level(picture)
    receiver = Refinement(colours, bounds(picture), quads)
    step = receiver.run(RangeCoder.for_decoding(random.bytes(20)), 0, target)
    assert step < step_count(quads)
    for part in finished_parts(quads, step):
        target.keep(part.finer(2), source.children(part.finer(2)))
    coder = RangeCoder.for_encoding(ENDLESS)
    Refinement(colours, bounds(picture), quads).run(coder, step, source)
    receiver.run(RangeCoder.for_decoding(coder.finish()), step, target)
    assert np.array_equal(target.below, picture)


def test_finished_parts_cover_each_quad_of_the_steps_once():
    quads = Rect(3, 2, 153, 5)
    step_of = np.arange(3)[:, None] * 3 + np.arange(150) // 64
    assert (step_count(quads), step_count(Rect(4, 4, 4, 9))) == (9, 0)
    for steps in range(11):
        covered = np.zeros(quads.shape, int)
        for part in finished_parts(quads, steps):
            covered[part.inside(quads)] += 1
        assert np.array_equal(covered, step_of < steps)


def test_a_disc_costs_about_a_bit_for_each_pixel_of_its_outline():
    y, x = np.ogrid[-1000:1000, -1000:1000]
    disc = (x * x + y * y > 990**2).astype(np.uint8)
    assert 8 * coded_size(disc, np.uint8([[0] * 3, [255] * 3])) < 1.2 * 2 * np.pi * 990


@pytest.mark.parametrize(
    ("name", "share", "webp"),
    [("P_full_00hrsfc", 0.4, 116_304), ("P_24hrsfc", 0.85, 166_514), ("stream", 0.85, 59_504)],
)
def test_charts_are_smaller_than_lossless_webp(shared_data, name, share, webp):
    with Image.open(shared_data / "charts" / f"{name}.gif") as chart:
        palette = np.uint8(chart.getpalette()).reshape(-1, 3)
        used, indices, counts = np.unique(chart, return_inverse=True, return_counts=True)
    order = order_palette(palette[used], counts)
    picture = np.argsort(order).astype(np.uint8)[indices]
    assert coded_size(picture, palette[used][order]) + 3 * len(used) < share * webp


def test_a_parent_is_the_second_highest_of_its_own_children():
    picture = np.random.default_rng(5).integers(256, size=(7, 9), dtype=np.uint8)
    for (y, x), parent in np.ndenumerate(halve(picture)):
        children = np.sort(picture[2 * y : 2 * y + 2, 2 * x : 2 * x + 2], axis=None)
        assert parent == children[len(children) // 2]


def test_thin_lines_outlast_halving_and_dots_do_not():
    picture = np.eye(64, dtype=np.uint8)
    picture[61], picture[3, 8::4] = 1, 1
    expected = np.eye(8, dtype=np.uint8)
    expected[7] = 1
    assert np.array_equal(halve(halve(halve(picture))), expected)


def test_the_palette_runs_from_the_background_to_the_colour_least_like_it():
    colours = np.array([[0, 0, 0], [200, 200, 200], [255, 255, 255], [255, 0, 0]], float)
    assert order_palette(colours, np.array([5, 1, 90, 4])).tolist() == [2, 1, 3, 0]
    extremes = np.array([[np.nan], [1e308], [-1e308], [np.inf]])
    assert sorted(order_palette(extremes, np.array([1, 9, 1, 1]))) == [0, 1, 2, 3]


def test_a_field_of_measurements_keeps_the_order_of_its_values():
    values = np.array([[30.0], [10.0], [20.0], [45.0], [5.0]])
    assert order_palette(values, np.array([2, 2, 3, 1, 1])).tolist() == [4, 1, 2, 0, 3]


def test_enlarging_joins_a_diagonal_and_invents_no_index():
    larger = enlarge(9 * np.eye(4, dtype=np.uint8))
    assert larger.shape == (8, 8)
    assert np.unique(larger).tolist() == [0, 9]
    assert larger[3, 4] == larger[4, 3] == 9
