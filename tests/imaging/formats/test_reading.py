"""Every sample of a sound file comes back, the way a viewer would show it."""

import io

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from skydrip.imaging.formats import read_raster
from tests.support.picture_files import (
    assert_identical,
    noise,
    pillow_bytes,
    png_bytes,
    read_bytes,
    tiff_bytes,
)

RAMP = np.arange(65_536, dtype=np.uint16).reshape(256, 256)


@pytest.mark.parametrize(("channels", "colour_type"), [(1, 0), (2, 4), (3, 2), (4, 6)])
def test_sixteen_bit_png_keeps_every_bit(tmp_path, channels, colour_type):
    samples = RAMP if channels == 1 else noise((256, 256, channels), np.uint16)
    rows = [row.astype(">u2").tobytes() for row in samples]
    assert_identical(read_bytes(tmp_path, png_bytes(256, 256, 16, colour_type, rows)), samples)


def test_png_palette_becomes_colours_and_keeps_hidden_ones(tmp_path):
    data = png_bytes(3, 1, 8, 3, [b"\2\0\1"], PLTE=bytes(range(1, 10)), tRNS=b"\0\x80")
    assert read_bytes(tmp_path, data).tolist() == [[[7, 8, 9, 255], [1, 2, 3, 0], [4, 5, 6, 128]]]


def test_png_colour_key_compares_all_sixteen_bits(tmp_path):
    data = png_bytes(2, 1, 16, 0, [b"\1\2\1\3"], tRNS=b"\1\2")
    assert read_bytes(tmp_path, data).tolist() == [[[0x102, 0], [0x103, 65_535]]]


def test_a_full_disc_is_accepted(tmp_path):
    side = 21_696
    data = png_bytes(side, side, 1, 0, [bytes(side // 8 - 1) + b"\1"] * side)
    samples = read_bytes(tmp_path, data)
    assert samples.shape == (side, side)
    assert samples[-1, -2:].tolist() == [0, 255]


def test_pngsuite_agrees_with_pillow_in_silence(shared_data, capfd, caplog):
    paths = sorted((shared_data / "formats/pngsuite").glob("*.png"))
    assert len(paths) > 150
    for path in paths:
        samples = np.atleast_3d(read_raster(path).samples)
        with Image.open(path) as image:
            if image.mode == "I;16":
                assert np.array_equal(samples[:, :, 0], image), path.name
                continue
            # Pillow keeps only the high bytes, and misses keys in depths other than 8 bits.
            expected = np.asarray(image.convert("RGBA"))
            keyed = "transparency" in image.info and path.stem[-4] != "3"
        high = samples >> (8 * samples.itemsize - 8)
        has_alpha = samples.shape[2] in (2, 4)
        assert (high[:, :, : samples.shape[2] - has_alpha] == expected[:, :, :3]).all(), path.name
        if keyed:
            assert np.unique(high[:, :, -1]).tolist() == [0, 255], path.name
        else:
            assert (expected[:, :, 3] == (high[:, :, -1] if has_alpha else 255)).all(), path.name
    assert (capfd.readouterr().err, caplog.text) == ("", "")


@pytest.mark.parametrize("shape", [(31, 17), (31, 17, 3)])
@pytest.mark.parametrize("progressive", [False, True])
def test_jpeg_equals_pillows_decoding_without_its_limit(tmp_path, monkeypatch, shape, progressive):
    data = pillow_bytes(noise(shape), "JPEG", progressive=progressive)
    expected = np.asarray(Image.open(io.BytesIO(data)))
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert_identical(read_bytes(tmp_path, data), expected)


@pytest.mark.parametrize("orientation", range(10))
@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF"])
def test_orientation_is_applied_once(tmp_path, kind, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    data = pillow_bytes(noise((5, 9, 3)), kind, exif=exif)
    samples = read_bytes(tmp_path, data)
    assert_identical(samples, np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(data)))))
    assert samples.shape[:2] == ((9, 5) if 5 <= orientation <= 8 else (5, 9))
    assert (samples.flags.c_contiguous, samples.flags.writeable) == (True, True)


@pytest.mark.parametrize("name", ["Landscape_3.jpg", "Landscape_6.jpg"])
def test_camera_jpeg_comes_out_upright(shared_data, name):
    path = shared_data / "formats/exif" / name
    with Image.open(path) as image:
        assert_identical(read_raster(path).samples, np.asarray(ImageOps.exif_transpose(image)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("exif", [b"Exif\0\0nonsense", b"Exif\0\0II*\0\x08\0\0\0\x09\0short"])
def test_broken_exif_is_ignored_in_silence(tmp_path, exif):
    data = pillow_bytes(noise((5, 9)), "JPEG", exif=exif)
    assert read_bytes(tmp_path, data).shape == (5, 9)


@pytest.mark.parametrize(
    "layout",
    [
        {"byteorder": ">"},
        {"bigtiff": True, "rowsperstrip": 7},
        {"compression": "lzw", "predictor": True, "byteorder": ">"},
        {"compression": "deflate", "tile": (16, 32)},
        {"compression": "packbits"},
    ],
    ids=str,
)
def test_sixteen_bit_tiff_keeps_every_bit_in_any_layout(tmp_path, layout):
    colour = noise((33, 47, 3), np.uint16)
    planes = np.moveaxis(colour, 2, 0)
    planar = tiff_bytes(planes, photometric="rgb", planarconfig="separate", **layout)
    assert_identical(read_bytes(tmp_path, planar), colour)
    assert_identical(read_bytes(tmp_path, tiff_bytes(colour, photometric="rgb", **layout)), colour)
    assert_identical(read_bytes(tmp_path, tiff_bytes(RAMP, **layout)), RAMP)


def test_min_is_white_inverts_grey_but_not_alpha(tmp_path):
    stored = noise((5, 9, 2), np.uint16)
    data = tiff_bytes(stored, photometric="miniswhite", extrasamples=["unassalpha"])
    expected = np.dstack([65_535 - stored[:, :, 0], stored[:, :, 1]])
    assert_identical(read_bytes(tmp_path, data), expected)


@pytest.mark.parametrize(("bits", "step"), [(1, 255), (2, 85), (4, 17)])
def test_shallow_grey_spans_black_to_white(tmp_path, bits, step):
    levels = noise((5, 9), levels=1 << bits)
    rows = [np.packbits(np.unpackbits(row[:, None], 1)[:, -bits:]).tobytes() for row in levels]
    assert_identical(read_bytes(tmp_path, png_bytes(9, 5, bits, 0, rows)), levels * step)
    stored = levels.astype(bool) if bits == 1 else levels
    data = tiff_bytes(stored, photometric="miniswhite", bitspersample=bits)
    assert_identical(read_bytes(tmp_path, data), 255 - levels * step)


def test_fax_tiff_is_black_and_white(tmp_path):
    ink = noise((40, 50), levels=2)
    data = pillow_bytes(ink.astype(bool), "TIFF", compression="group4")
    assert_identical(read_bytes(tmp_path, data), ink * 255)


@pytest.mark.parametrize(
    ("dtype", "factor"), [(np.uint8, 257), (np.uint8, 256), (np.uint8, 1), (np.uint16, 1)]
)
def test_tiff_palette_becomes_colours_as_deep_as_it_needs(tmp_path, dtype, factor):
    indices, colours = noise((5, 9)), noise((256, 3), dtype)
    data = tiff_bytes(indices, photometric="palette", colormap=colours.T.astype(np.uint16) * factor)
    assert_identical(read_bytes(tmp_path, data), colours[indices])


def test_tiff_palette_keeps_its_alpha(tmp_path):
    image = Image.fromarray(noise((5, 9, 2))).convert("PA")
    image.putpalette(noise(768).tobytes())
    image.save(tmp_path / "palette.tif")
    expected = np.asarray(image.convert("RGBA"))
    assert_identical(read_raster(tmp_path / "palette.tif").samples, expected)


def test_a_thumbnail_ahead_of_the_picture_is_passed_over(tmp_path):
    with tifffile.TiffWriter(tmp_path / "pyramid.tif") as tiff:
        tiff.write(RAMP[::8, ::8], subfiletype=1)
        tiff.write(RAMP)
    assert_identical(read_raster(tmp_path / "pyramid.tif").samples, RAMP)


@pytest.mark.parametrize(
    "name",
    [
        "misc/16bit.MM.cropped.tif",
        "geotiff/RGB.byte.tif",
        "geotiff/rotated.tif",
        "geotiff/world.byte.tif",
    ],
)
def test_published_tiff_agrees_with_pillow(shared_data, name):
    with Image.open(shared_data / "formats" / name) as image:
        assert np.array_equal(read_raster(shared_data / "formats" / name).samples, image)


def test_the_mask_of_a_geotiff_with_overviews_becomes_alpha(shared_data):
    path = shared_data / "formats/geotiff/goes.tif"
    colours, visible = tifffile.imread(path, key=0), tifffile.imread(path, key=1)
    assert_identical(read_raster(path).samples, np.dstack([colours, visible * np.uint8(255)]))
