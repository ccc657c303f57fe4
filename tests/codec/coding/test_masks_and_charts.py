"""The pyramid of indices inside the stream: missing data, charts and class maps."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

from skydrip.codec import DamagedError, InputError, Raster, decode, encode, read_raster
from skydrip.codec.coding.packets import Decoder, Encoder
from skydrip.codec.coding.source import INDICES
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.progression.relevance import bearing_on
from skydrip.codec.progression.view import View
from skydrip.imaging.display import Look, for_eyes
from skydrip.imaging.meaning import Band, Colours, Grid, Meaning
from tests.support.exchange import Exchange
from tests.support.fields import chart, disc, field, same_bits

FILLED = Meaning(Colours.BANDS, (Band(fills=(4095,)),))
EARTH = np.where(disc(150, 270), 900 + 2000 * field(150, 270), 4095).astype(np.uint16)
CHART = chart(150, 270)


def holed_bands():
    bands = np.dstack([field(40, 140, seed) for seed in range(6)]).astype(np.float32)
    bands[np.random.default_rng(0).random(bands.shape) < 0.1] = np.nan
    return bands


KINDS = {
    "disc": (EARTH, FILLED),
    "chart": (CHART, Meaning()),
    "bands with holes of their own": (holed_bands(), Meaning(Colours.BANDS)),
}


def cuts(raster, count=12, **options):
    data = encode(raster, **options)
    head = len(Quadtree(raster, **options).header.to_bytes()) + 12
    for size in np.geomspace(min(head, len(data)), len(data), count):
        yield decode(data[: round(size)]).raster


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_any_views_cut_anywhere_end_exact_and_cost_about_as_one(kind, seed):
    link, rng, spent = Exchange(*KINDS[kind]), np.random.default_rng(seed), 0
    height, width = link.header.bounds.shape
    for _ in range(7):
        corner = rng.integers((width, height)).tolist()
        view = View(
            (*corner, *rng.integers(1, 120, 2).tolist()) if rng.random() < 0.8 else None,
            (40, 40) if rng.random() < 0.3 else None,
            rng.choice([0, 0, 0.01, 3]),
        )
        count = [None, 1, 4][rng.integers(3)]
        spent += link.fetch(view, bearing_on(link.held.holdings, view), count=count)
        if count is None and not (view.size or view.max_error):
            assert same_bits(link.show(view), link.crop(view))
    spent += link.fetch(ranges=bearing_on(link.held.holdings, View()))
    assert same_bits(link.show(), link.truth)
    assert spent < 1.2 * Exchange(*KINDS[kind]).fetch()
    assert link.fetch() == 0


@pytest.mark.parametrize("kind", KINDS)
def test_a_server_that_has_just_started_sends_the_same_packets(kind):
    link = Exchange(*KINDS[kind])
    expected, _ = link.answer(start := link.start(), size=120, count=30)
    for packet in expected:
        encoder = Encoder(Exchange(*KINDS[kind]).tree, start)
        assert encoder.packet(120) == packet
        start = encoder.position


@pytest.mark.parametrize("hole", [np.nan, -9999])
@pytest.mark.parametrize("method", ["auto", "wavelet"])
def test_a_hole_in_a_flat_field_has_no_halo_at_any_byte_count(hole, method):
    samples = np.full((200, 300), 280, np.float32)
    samples[60:130, 90:200] = hole
    for shown in cuts(Raster(samples), method=method):
        missing = shown.meaning.missing(shown.samples[..., None])[..., 0]
        assert (shown.samples[~missing] == 280).all()
        assert shown.meaning.stretch == (280, 280)
    assert same_bits(shown.samples, samples)


def test_a_hole_in_a_rough_field_leaves_its_edge_as_good_as_the_rest():
    samples = np.where(disc(150, 270), 270 + 20 * field(150, 270), np.nan).astype(np.float32)
    edge = disc(150, 270) & ~np.pad(disc(142, 262), 4)
    for size in (300, 1000, 3000):
        shown = decode(encode(Raster(samples), max_bytes=size)).raster.samples
        errors = (shown - samples) ** 2
        assert np.nanmean(errors[edge]) < 2 * np.nanmean(errors)
        assert (np.isnan(shown) != np.isnan(samples)).mean() < 25 / size


def test_a_field_that_is_all_missing_stays_so():
    samples = np.full((50, 70), np.nan, np.float32)
    data = encode(Raster(samples))
    assert len(data) < 60
    assert same_bits(decode(data).raster.samples, samples)
    assert decode(data).raster.meaning.stretch is None


def test_a_speckled_mask_does_not_hold_up_the_first_picture():
    whole = (900 + 2000 * field(256, 256)).astype(np.uint16)
    speckled = np.where(np.random.default_rng(0).random(whole.shape) < 0.1, 4095, whole)

    def error(samples):
        shown = decode(encode(Raster(samples, FILLED), max_bytes=600)).raster.samples
        assert (shown != 4095).mean() > 0.8
        return (shown - whole.astype(float))[shown != 4095].std()

    assert error(speckled) < 1.15 * error(whole)


def test_a_reduced_picture_keeps_its_holes_apart_from_its_values():
    link, view = Exchange(EARTH, FILLED), View(size=(70, 70))
    for wanted in (view, View()):
        link.fetch(wanted)
        shown = link.show(view)
        assert ((shown == 4095) != ~disc(*shown.shape)).mean() < 0.06
        assert 900 <= shown.min() <= shown[shown != 4095].max() <= 2900


def test_a_class_map_stopped_early_has_no_class_that_the_source_lacks():
    classes = np.array([0, 1, 7], np.uint8)[(2.9 * field(120, 200)).astype(int)]
    meaning = Meaning(bands=(Band(fills=(0,)),))
    for shown in cuts(Raster(classes, meaning)):
        assert set(np.unique(shown.samples)) <= {0, 1, 7}
    link, small = Exchange(classes, meaning), View(size=(37, 37))
    link.fetch(small)
    assert set(np.unique(link.show(small))) == {0, 1, 7}


def test_a_region_of_a_chart_costs_about_its_share():
    picture = chart(512, 512)
    assert Exchange(picture).fetch(View((200, 130, 128, 128))) < Exchange(picture).fetch() / 8


def test_the_checksum_catches_a_chart_that_was_decoded_wrongly():
    link = Exchange(CHART)
    packets, done = link.answer(start := link.start())
    decoder = Decoder(link.held, start)
    for packet in packets[:-1]:
        decoder.take(packet)
    link.held.tiles[INDICES, 0, 0][5, 5] ^= 1
    with pytest.raises(DamagedError):
        decoder.take(packets[-1])
    assert done
    assert link.held.holdings.max_error(link.header.bounds) is None


def test_the_method_can_be_chosen():
    assert not Quadtree(Raster(CHART), "wavelet").header.is_palette
    photo = (200 * field(60, 60)).astype(np.uint8)
    assert not Quadtree(Raster(photo)).header.is_palette
    assert same_bits(decode(encode(Raster(photo), method="palette")).raster.samples, photo)
    with pytest.raises(InputError, match="over 256 colours"):
        encode(Raster(EARTH), method="palette")


@pytest.mark.parametrize(
    ("pattern", "palette"),
    [("charts/*.gif", True), ("loops/radar-fmi/000.png", True), ("bench/*/[a-z]*.png", False)],
)
def test_real_charts_and_radar_are_told_from_imagery(shared_data, pattern, palette):
    found = {Quadtree(read_raster(path)).header.is_palette for path in shared_data.glob(pattern)}
    assert found == {palette}


def smoothed_chart():
    """Rings in two inks with soft edges, on paper with a sea that is nearly as pale."""
    large = Image.new("RGB", (1200, 800), "white")
    pen = ImageDraw.Draw(large)
    pen.rectangle((800, 0, 1200, 800), (240, 248, 255))
    for ring in range(1, 9):
        pen.circle((500, 400), 70 * ring, outline=("red", "black")[ring % 2], width=7)
    return np.asarray(large.reduce(4))


def test_a_smoothed_chart_is_legible_early_and_keeps_the_colours_of_its_areas():
    link = Exchange(smoothed_chart())
    half = View(size=(150, 100))
    early, shown = link.fetch(half), link.show(half)
    assert len(link.header.classes.fixed) > 40
    assert len(np.unique(shown.reshape(-1, 3), axis=0)) < 16
    assert shown[2, -2].tolist() == [240, 248, 255]
    assert abs(shown.astype(int) - link.truth[::2, ::2]).mean() < 20
    assert early < 0.6 * link.fetch()
    assert same_bits(link.show(), link.truth)


def test_a_map_of_many_classes_keeps_each_of_them_when_reduced():
    classes = (np.arange(60 * 8) // 8).astype(np.uint8)
    link = Exchange(np.tile(np.where(classes % 2, classes, 255 - classes), (40, 1)))
    half = View(size=(240, 20))
    link.fetch(half)
    assert link.header.is_palette
    assert same_bits(link.show(half), link.truth[::2, ::2])


def test_a_georeferenced_map_of_land_and_sea_is_not_shown_black():
    land = disc(40, 40).astype(np.uint8)
    placed = Meaning(grid=Grid("EPSG:4326", (1, 0, 0, 0, -1, 40)))
    decoded = decode(encode(Raster(land, placed))).raster
    assert same_bits(decoded.samples, land)
    assert same_bits(for_eyes(decoded, Look()).samples[..., 0], 255 * land)
