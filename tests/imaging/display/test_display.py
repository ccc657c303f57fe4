"""A raster becomes a picture for display."""

from dataclasses import replace

import numpy as np
import pytest

from skydrip.codec import Band, Colours, InputError, Look, Meaning, Raster
from skydrip.imaging.display import for_eyes
from skydrip.imaging.display.scales import enhancements
from skydrip.imaging.display.units import standard_unit, values_of
from skydrip.imaging.raster import SAMPLE_TYPES
from tests.support.measurements import INFRARED, KELVINS, SCAN, measured
from tests.support.picture_files import noise
from tests.support.temperatures import CELSIUS_SPELLINGS, KELVIN_SPELLINGS, OTHER_UNITS


def shown(raster, **look):
    return np.atleast_3d(for_eyes(raster, Look(**look)).samples)


def counts_at(*kelvins):
    fk1, fk2, bc1, bc2 = INFRARED.planck
    radiance = fk1 / np.expm1(fk2 / (bc1 + bc2 * np.array(kelvins)))
    return np.rint((radiance - INFRARED.offset) / INFRARED.scale).astype(np.uint16)


def test_infrared_is_even_in_temperature_with_cold_cloud_white():
    counts = counts_at(200, 225, 250, 275, 300)
    assert values_of(INFRARED, counts) == pytest.approx([200, 225, 250, 275, 300], abs=0.1)
    grey = shown(measured([counts], INFRARED, stretch=(counts[0], counts[-1])))
    assert grey.ravel() == pytest.approx([255, 191, 128, 64, 0], abs=1)


def test_radiance_below_zero_is_coldest_and_only_the_fill_is_a_hole():
    counts = np.array([[0, 35, *counts_at(240, 300), 4095]], np.uint16)
    grey, alpha = shown(measured(counts, INFRARED, stretch=(0, counts[0, 3])))[0].T
    assert grey[:4] == pytest.approx([255, 255, 128, 0], abs=1)
    assert alpha.tolist() == [255, 255, 255, 255, 0]


@pytest.mark.parametrize(
    ("band", "expected"),
    [
        (replace(KELVINS, wavelength=10.3), [255, 191, 0]),
        (KELVINS, [0, 64, 255]),
        (replace(KELVINS, scale=-1), [255, 191, 0]),
        (Band(kappa=0.003), [0, 128, 255]),
        (Band(units="1", wavelength=0.6), [0, 128, 255]),
    ],
)
def test_each_kind_of_band_has_its_curve(band, expected):
    assert shown(measured([[200, 225, 300]], band, stretch=(200, 300))).ravel().tolist() == expected


@pytest.mark.parametrize("intruder", [1e30, np.nan, np.inf, -9999])
def test_one_odd_sample_does_not_flatten_the_stretch(intruder):
    field = np.linspace(270, 290, 400).reshape(20, 20)
    field[10, 10] = intruder
    grey = shown(measured(field, Band(fills=(-9999,))))[..., 0]
    assert (grey[0, 0], grey[-1, -1], round(np.median(grey) / 10)) == (0, 255, 13)


def test_flat_and_wholly_missing_fields_can_be_shown():
    assert shown(measured([[280.0, np.nan]])).tolist() == [[[128, 255], [0, 0]]]
    assert not shown(measured(np.full((2, 2), np.nan)))[..., 1].any()
    assert shown(measured([[0, 9]], stretch=(0, 0))).ravel().tolist() == [128, 255]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_an_ordinary_picture_keeps_its_values_and_its_nodata_is_transparent(dtype):
    samples = noise((4, 5, 3), dtype) | 8
    samples[0, 0], samples[0, 1, 0] = 7, 7
    picture = shown(Raster(samples, Meaning(bands=(Band(fills=(7,)),), stretch=(20, 30))))
    assert np.array_equal(picture[..., :3], samples)
    assert np.argwhere(picture[..., 3] == 0).tolist() == [[0, 0]]


def test_inks_become_light():
    inks = np.array([[[0, 0, 0, 0], [255, 0, 0, 0], [0, 255, 0, 102]]], np.uint8)
    picture = shown(Raster(inks, Meaning(Colours.CMYK)))
    assert picture.tolist() == [[[255, 255, 255], [0, 255, 255], [153, 0, 153]]]


@pytest.mark.parametrize(("count", "channels"), [(2, 1), (3, 3), (4, 3), (16, 1)])
def test_several_bands_show_as_colour_or_as_the_first(count, channels):
    samples = noise((4, 5, count))
    assert np.array_equal(shown(measured(samples, stretch=(0, 255))), samples[..., :channels])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", SAMPLE_TYPES, ids=str)
def test_any_bits_of_any_type_can_be_shown(dtype):
    bits = noise((9, 9, 4 * dtype.itemsize))
    samples = bits > 127 if dtype.kind == "b" else bits.view(dtype)
    for colours in Colours:
        assert shown(Raster(samples, Meaning(colours))).shape[:2] == (9, 9)


def test_an_enhancement_has_fixed_colours_and_a_legend_below():
    raster = measured(np.tile([100.0, 213, 223, 228, 253, 400], (3, 1)), KELVINS, time=SCAN)
    bare = shown(raster, enhance="ir", legend=False)
    colours = [[150, 0, 170], [255, 0, 0], [255, 255, 0], [128, 238, 0], [210] * 3, [0] * 3]
    assert bare.tolist() == [colours] * 3
    labelled = shown(raster, enhance="ir")
    assert np.array_equal(labelled[:3, :6], bare)
    assert {(150, 0, 170), (0, 0, 0)} <= set(map(tuple, labelled[15].tolist()))


def test_a_long_caption_fits_under_a_narrow_picture():
    caption = shown(measured([[500]], INFRARED, time=SCAN), enhance="ir")[-18:]
    inked = np.flatnonzero((caption > 100).any(axis=(0, 2)))
    assert 2 < inked[0] < 40 < 280 < inked[-1] < caption.shape[1] - 3


def test_a_legend_can_be_drawn_for_any_range():
    for stretch in [(0, 0), (-1.7e308, 1.7e308), (0, 5e-324)]:
        assert len(shown(measured([[0.0]], stretch=stretch), legend=True)) > 40


def test_colour_tables_run_from_cold_to_warm():
    for stops in map(np.array, enhancements().values()):
        assert (np.diff(stops[:, 0]) >= 0).all()
        assert np.array_equal(stops[:, 1:], stops[:, 1:].astype(np.uint8))


def test_an_enhancement_that_cannot_apply_is_refused():
    with pytest.raises(InputError, match="choose grey, ir"):
        Look("rainbow")
    with pytest.raises(InputError, match="not temperatures"):
        shown(Raster(noise((2, 2))), enhance="ir")


@pytest.mark.parametrize(
    ("spellings", "zero"), [(KELVIN_SPELLINGS, 0), (CELSIUS_SPELLINGS, 273.15)]
)
def test_a_temperature_looks_the_same_however_its_unit_is_spelled(spellings, zero):
    kelvins = np.array([[150, 200.5, 213, 228, 290]])

    def looks(units, zero):
        raster = measured(kelvins - zero, Band(units=units, wavelength=10.3))
        return np.dstack([shown(raster), shown(raster, enhance="ir", legend=False)])

    legends = set()
    for units in spellings:
        assert looks(units, zero) == pytest.approx(looks("K", 0), abs=1), units
        legends.add(shown(measured(kelvins - zero, Band(units=units)), enhance="ir").tobytes())
    assert len(legends) == 1


def test_other_units_are_not_taken_for_temperatures():
    for units in OTHER_UNITS:
        assert standard_unit(units) == units
        with pytest.raises(InputError, match="not temperatures"):
            shown(measured([[1]], Band(units=units)), enhance="ir")
