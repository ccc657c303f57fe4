"""Rules change what comes first, and nothing else."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skydrip.codec import InputError, Raster, Rule, SkydripError, decode, encode
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.planning.weighing import weigh
from skydrip.codec.progression.sweeps import PlaneSweep, plane_order
from skydrip.codec.progression.view import View
from skydrip.codec.rules.priority import BoostMap, Priority, read_priority
from skydrip.imaging.rect import Rect
from tests.support.loops import drifting, samples_of, scans
from tests.support.measurements import INFRARED, KELVINS, disc_grid, measured, world_grid
from tests.support.picture_files import assert_identical
from tests.support.pictures import class_map, clouds, noise, rms_error

SKY = clouds(192, 256)
ROWS, COLUMNS = np.indices(SKY.shape)
MIDDLE = (abs(ROWS - 96) < 24) & (abs(COLUMNS - 128) < 32)
ALL_KINDS = [
    "area:96,72,64,48",
    "line:0,0,255,191,20px",
    "range:..60",
    "edge",
    "frequency:low",
    "frequency:high",
    "pattern:10,10,24,24@255",
]


def rules(*given):
    return [Rule.parse(rule) if isinstance(rule, str) else rule for rule in given]


def shown(raster, *given, size=3000):
    return decode(encode(raster, max_bytes=size, prefer=rules(*given))).raster.samples


def gain(raster, target, *given):
    """Return the gain in decibels."""
    truth = raster.samples[target]
    plain, ruled = (shown(raster, *each)[target] for each in ((), given))
    return 20 * np.log10(np.linalg.norm(plain - 1.0 * truth) / np.linalg.norm(ruled - 1.0 * truth))


@pytest.mark.parametrize(
    ("rule", "target", "least"),
    [
        ("area:96,72,64,48", MIDDLE, 4),
        (Rule.of_mask(1 + 9 * MIDDLE), MIDDLE, 4),
        ("line:0,96,255,96,24px", abs(ROWS - 96) < 12, 2),
        ("range:..60", SKY <= 60, 1.5),
    ],
    ids=["area", "mask", "line", "range"],
)
def test_a_rule_sharpens_its_target_at_the_cost_of_the_rest(rule, target, least):
    assert gain(Raster(SKY), target, rule) > least
    assert gain(Raster(SKY), ~target, rule) < 0


def test_a_greater_weight_gains_more():
    gains = [gain(Raster(SKY), MIDDLE, f"area:96,72,64,48@{weight}") for weight in (1, 2, 8)]
    assert gains[0] == 0 < gains[1] < gains[2] - 1


def test_a_range_is_in_the_pictures_units():
    kelvins = measured((180 + SKY / 2).astype(np.float32), KELVINS)
    assert gain(kelvins, SKY <= 60, "range:..210") > 1.5
    counts = measured(200 + 8 * SKY.astype(np.uint16), INFRARED)  # 600 is 230 K.
    assert gain(counts, counts.samples <= 600, "range:..230") > 1


def test_a_route_crosses_the_date_line():
    world = measured(clouds(180, 360), grid=world_grid(1))
    rows, columns = np.indices((180, 360))
    beside = abs(rows - 90) < 5
    route = "route:0,150,0,-150,1200km"
    assert gain(world, beside & (abs(columns - 180) > 150), route) > 3
    assert gain(world, beside & (abs(columns - 180) < 100), route) < 0


def test_edges_and_like_patterns_are_found_whatever_their_brightness():
    def boosts(samples, rule):
        places = read_priority(weigh(Quadtree(Raster(samples)), View(prefer=rules(rule)))).places
        found = np.zeros(Rect(0, 0, 256, 192).coarser(1 << places.scale).shape)
        found[places.cells.slices] = places.boosts
        return found.repeat(1 << places.scale, 0).repeat(1 << places.scale, 1)

    front = boosts((SKY // 4 + 150 * (COLUMNS > 168)).astype(np.uint8), "edge")
    assert front[:, 168].min() > 4 + front[:, :128].mean()
    cells = SKY // 8 + 40
    cells[16:64, 16:64] += noise(48, 48, levels=40)
    cells[128:176, 176:224] += 120 + noise(48, 48, levels=40, seed=1)
    alike = boosts(cells, "pattern:24,24,32,32")
    assert alike[152, 200] > 8 + alike[80:112].max()


def test_frequency_rules_trade_fine_scales_against_large_ones():
    def errors(*given):
        error = shown(Raster(SKY), *given, size=4000) - 1.0 * SKY
        large = error.reshape(24, 8, 32, 8).mean((1, 3))
        return large.std(), np.diff(error, 2).std()

    plain, low, high = errors(), errors("frequency:low"), errors("frequency:high")
    assert low[0] < 0.8 * plain[0] < high[0]
    assert high[1] < plain[1] < low[1]


def test_the_border_of_an_area_shows_no_seam():
    error = shown(Raster(SKY), "area:96,72,64,48@50") - 1.0 * SKY
    jumps = abs(np.diff(error[72:120])).mean(axis=0)
    assert max(jumps[[95, 159]]) < 1.2 * jumps[:80].mean()


@pytest.mark.parametrize("rule", ALL_KINDS)
def test_the_end_is_exact_and_costs_little_more(rule):
    data = encode(Raster(SKY), prefer=rules(rule))
    assert_identical(decode(data).raster.samples, SKY)
    assert len(data) < 1.05 * len(encode(Raster(SKY)))


@pytest.mark.parametrize(
    "samples",
    [clouds(1, 1), clouds(3, 70), clouds(40, 50, 3), class_map(40, 50), np.zeros((9, 9), np.int16)],
    ids=["dot", "strip", "colour", "chart", "flat"],
)
def test_all_rules_together_suit_any_picture(samples):
    together = rules("area:0,0,20,2", "range:0..", "edge", "frequency:low", "pattern:0,0,8,8")
    assert_identical(decode(encode(Raster(samples), prefer=together)).raster.samples, samples)


def test_a_loop_is_sharpened_where_it_is_preferred():
    frames, area = drifting(4, 96, 128), np.s_[:, 32:64, 48:80]
    plain, ruled, whole = (
        samples_of(decode(encode(scans(frames), max_bytes=size, prefer=rules(*given))).clip)
        for size, given in ((1500, []), (1500, ["area:48,32,32,32"]), (None, ["edge"]))
    )
    assert rms_error(ruled[area], frames[area]) < 0.8 * rms_error(plain[area], frames[area])
    assert_identical(whole, frames)


@pytest.mark.parametrize(
    ("raster", "rule", "complaint"),
    [
        (Raster(SKY), Rule.of_mask(np.ones((10, 20))), "20 x 10; make it 256 x 192"),
        (Raster(SKY), "area:256,0,9,9", "outside the picture; keep to 256 x 192"),
        (Raster(SKY), "range:300..400", r"300\.\.400; choose from its values, 0\.\.255"),
        (measured(200 + SKY / 4, KELVINS), "range:-80..-50", r"200\.\.263\.75 K"),
        (Raster(SKY), "route:10,10,20,20", "--crs"),
        (measured(clouds(99, 99), grid=disc_grid(99)), "route:0,40,5,45", "write each point"),
    ],
)
def test_a_rule_that_nothing_meets_says_what_to_change(raster, rule, complaint):
    with pytest.raises(InputError, match=complaint):
        encode(raster, prefer=rules(rule))


@pytest.mark.parametrize("mask", [np.full((4, 4), 256), np.full((4, 4), np.nan), np.ones(4)])
def test_a_mask_of_other_things_than_weights_is_refused(mask):
    with pytest.raises(InputError, match="from 1 to 255"):
        Rule.of_mask(mask)


HEADER = Quadtree(Raster(clouds(300, 600))).header


@settings(max_examples=25)
@given(st.integers(0, 1 << 30))
def test_targets_only_grow_and_a_blocks_is_that_of_its_deepest_node(seed):
    rng = np.random.default_rng(seed)
    cells = Rect.sized(*rng.integers((0, 0, 1, 1), 12).tolist())
    steps = rng.integers(-1, 9, (*cells.shape, 1), np.int32)
    places = BoostMap(cells, int(rng.integers(3, 8)), 2, steps, seed % 2 == 0)
    priority = Priority(tuple(rng.integers(1, 5, 2).tolist()), places, seed % 7).to_bytes()
    region = Rect.sized(*rng.integers((0, 0, 1, 1), (300, 150, 300, 150)).tolist())
    for order in plane_order(HEADER, PlaneSweep(region, priority=priority)).levels.values():
        stage, area = int(rng.integers(HEADER.final_stage + 20)), order.scan.area
        targets = order.targets(stage, area)
        assert set(np.unique(order.targets(stage + 1, area) - targets)) <= {0, 1}
        by_block = [targets[part.inside(area)].max() for _, _, part in area.squares(16)]
        assert order.block_targets(stage).ravel().tolist() == by_block


@given(st.binary(max_size=24))
def test_any_bytes_are_refused_or_are_a_priority(data):
    with contextlib.suppress(SkydripError):
        sweep = PlaneSweep(HEADER.bounds, priority=bytes([3, 0, 4, 2]) + data)
        assert plane_order(HEADER, sweep).levels[1].block_targets(200).min() > 0
