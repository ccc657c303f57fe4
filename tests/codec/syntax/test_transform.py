"""Kiselyov's pyramids in the stream: they are his, and they refine as the wavelet does."""

from dataclasses import replace

import numpy as np
import pytest

from skydrip.codec import DamagedError, Raster, VersionError
from skydrip.codec.coding.packets import Position
from skydrip.codec.coding.workspace import Workspace
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.kernels.constants import FRACTION_BITS
from skydrip.codec.kernels.wavelet import MARGIN
from skydrip.codec.progression.plan import Plan
from skydrip.codec.progression.sweeps import PlaneSweep
from skydrip.codec.progression.view import View
from skydrip.codec.pyramids import pyramid
from skydrip.codec.pyramids.renormalise import renormalise
from skydrip.codec.render.still import render
from skydrip.codec.syntax.header import Header
from skydrip.codec.syntax.transform import TransformKind
from skydrip.codec.syntax.varint import Reader, varints
from skydrip.imaging.meaning import Band, Colours, Meaning
from skydrip.imaging.rect import Rect
from tests.support.exchange import Exchange
from tests.support.fields import chart, disc, field, same_bits
from tests.support.garbage import fed_rubbish
from tests.support.pictures import checkerboard, clouds, errors, noise, rms_error

BASES = {TransformKind.LAPLACIAN: pyramid.BOX, TransformKind.SMOOTH: pyramid.Basis("mean", 3)}
SHAPES = [(1, 1), (1, 9), (9, 1), (2, 2), (7, 12), (12, 7), (31, 33)]
transform_kinds = pytest.mark.parametrize("transform_kind", BASES, ids=lambda each: each.name)
methods = pytest.mark.parametrize("method", ["laplacian", "smooth"])


def after(way, area):
    area = area.astype(np.int32)
    way(area)
    return area


@transform_kinds
@pytest.mark.parametrize("shape", SHAPES)
def test_parents_are_the_means_of_the_dissertation_and_give_their_children_back(
    transform_kind, shape
):
    level = np.random.default_rng(0).integers(-1 << 22, 1 << 22, shape)
    split = after(transform_kind.analyse, level)
    assert np.array_equal(split[::2, ::2], pyramid.contract(level))
    assert (
        errors(after(transform_kind.synthesise, split), level).max() <= 2
    )  # The limit is in 128ths of a code value.


@transform_kinds
def test_the_subbands_are_the_renormalised_nodes_of_the_dissertation(transform_kind):
    level = noise(18, 26).astype(np.int64) << 8  # The shift keeps all from being rounded.
    nodes = renormalise(pyramid.decompose(level, BASES[transform_kind], 1)[1], "oriented")
    sums, split = nodes[::2, ::2], after(transform_kind.analyse, level)
    assert np.array_equal(4 * split[::2, 1::2], sums - 2 * nodes[1::2, ::2])
    assert np.array_equal(4 * split[1::2, ::2], sums - 2 * nodes[::2, 1::2])
    assert np.array_equal(4 * split[1::2, 1::2], 2 * nodes[1::2, 1::2] - sums)
    assert sums.any() == (transform_kind == TransformKind.SMOOTH)


@transform_kinds
def test_a_window_comes_out_as_the_whole_within_the_margin(transform_kind):
    level, inner = noise(41, 50, dtype=np.uint16), Rect(10, 8, 30, 41)
    window = inner.grown(MARGIN) & Rect(0, 0, 50, 41)
    for way in (transform_kind.analyse, transform_kind.synthesise):
        part = after(way, level[window.slices])[inner.inside(window)]
        assert np.array_equal(part, after(way, level)[inner.slices])


@methods
def test_every_level_that_a_client_rebuilds_is_the_view_of_the_dissertation(method):
    link = Exchange(clouds(261, 299), method=method)  # It has several strips and blocks.
    header = link.header
    start = Position.start(
        Plan(PlaneSweep(header.bounds), header.final_stage, None), link.held.holdings
    )
    link.deliver(start, *link.answer(start, size=4000))
    workspace = Workspace(link.held, link.held.holdings)
    views = pyramid.gaussian(link.truth.astype(np.int64) << FRACTION_BITS)[::-1]
    for level, bounds in enumerate(header.geometry.bounds[:-1]):
        rebuilt = workspace.known.picture(level, bounds)[0] + (header.low << FRACTION_BITS)
        # The last step is one code value for the pixels, and half as much with each level up.
        assert rms_error(rebuilt, views[level]) < (1 << FRACTION_BITS) / 2**level + 2


KINDS = {
    "one pixel": (clouds(1, 1),),
    "one row": (clouds(1, 257),),
    "one column": (clouds(257, 1),),
    "grey": (clouds(131, 259),),
    "colour and alpha": (clouds(45, 51, 4),),
    "the widest swings": (checkerboard(37, 1, (0, 1, 0)),),
    "a mask": (
        np.where(disc(70, 141), 900 + 2000 * field(70, 141), 4095).astype(np.uint16),
        Meaning(Colours.BANDS, (Band(fills=(4095,)),)),
    ),
    "floats with holes": (np.where(disc(31, 33), field(31, 33), np.nan).astype(np.float32),),
    "a chart": (chart(40, 60),),
}


@methods
@pytest.mark.parametrize("kind", KINDS)
def test_regions_refine_to_exact_and_nothing_comes_twice(method, kind):
    link, rng = Exchange(*KINDS[kind], method=method), np.random.default_rng(0)
    assert link.header.transform_kind.name == method.upper()
    assert Header.read(Reader(link.header.to_bytes(), "the header")) == link.header
    height, width = link.header.bounds.shape
    spent = link.fetch(size=40, count=3)
    for _ in range(3):
        view = View((*rng.integers((width, height)).tolist(), *rng.integers(1, 60, 2).tolist()))
        spent += link.fetch(view, count=2) + link.fetch(view)
        assert same_bits(link.show(view), link.crop(view))
    spent += link.fetch()
    assert same_bits(link.show(), link.truth)
    assert link.fetch() == 0
    assert spent < 1.05 * Exchange(*KINDS[kind], method=method).fetch() + 60


@methods
def test_a_reduced_view_is_not_shifted(method):
    ramp = np.add.outer(np.arange(128), np.arange(128)).astype(np.uint8)
    link, view = Exchange(ramp, method=method), View(size=(16, 16))
    link.fetch(view)
    means = ramp.reshape(16, 8, 16, 8).mean((1, 3))  # Taken for the wavelet's, they are 7 off.
    assert errors(link.show(view), means).max() <= 2


def test_the_smooth_pyramid_predicts_a_slope_that_the_loose_one_must_send():
    slope = np.add.outer(300 * np.arange(64), 200 * np.arange(64))
    loose, smooth = (after(each.analyse, slope)[2:-2, 3:-2:2] for each in BASES)
    assert (loose[::2].min(), abs(smooth).max()) == (100, 0)


@methods
@pytest.mark.filterwarnings("error")
def test_rubbish_under_the_largest_planes_still_gives_a_picture(method):
    header = replace(Quadtree(Raster(clouds(20, 31, 3)), method).header, top=28)
    held = fed_rubbish(np.random.default_rng(0), header)
    assert render(held, held.holdings, View()).samples.shape == (20, 31, 3)


def test_a_header_with_an_unknown_or_impossible_transform_is_refused():
    header = Quadtree(Raster(chart(40, 60))).header
    with pytest.raises(DamagedError, match="pyramid"):
        Header.read(
            Reader(replace(header, transform_kind=TransformKind.SMOOTH).to_bytes(), "the header")
        )
    with pytest.raises(VersionError, match="newer"):
        Header.read(Reader(varints(3 << 17, 9, 9, 0, 9, 9, 0), "the header"))
