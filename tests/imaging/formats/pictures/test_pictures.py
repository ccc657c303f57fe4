"""GIF, WebP, BMP, PNM, JPEG 2000 and NumPy files give their own samples."""

import io

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import ReadOptions, read_raster
from skydrip.imaging.meaning import Colours, Meaning
from skydrip.imaging.raster import SAMPLE_TYPES
from tests.support.picture_files import (
    animation_bytes,
    assert_identical,
    noise,
    npy_bytes,
    pillow_bytes,
    raster_of,
    read_bytes,
    tiff_bytes,
)

pytestmark = pytest.mark.filterwarnings("error")

LOSSLESS = {"PNG": {}, "TIFF": {}, "BMP": {}, "PPM": {}, "JPEG2000": {}, "WEBP": {"lossless": True}}


@pytest.mark.parametrize("kind", LOSSLESS)
@pytest.mark.parametrize("size", [(1, 1), (1, 257), (257, 1), (31, 31)])
def test_an_ordinary_picture_of_any_shape_is_exact_and_has_no_meaning(tmp_path, kind, size):
    samples = noise((*size, 3))
    raster = raster_of(tmp_path, pillow_bytes(samples, kind, **LOSSLESS[kind]))
    assert_identical(raster.samples, samples)
    assert raster.meaning == Meaning()


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "JPEG2000", "WEBP"])
def test_colour_under_alpha_zero_is_kept(tmp_path, kind):
    samples = noise((9, 7, 4))
    samples[:4, :, 3] = 0
    raster = raster_of(tmp_path, pillow_bytes(samples, kind, exact=True, **LOSSLESS[kind]))
    assert_identical(raster.samples, samples)
    assert raster.meaning == Meaning()


@pytest.mark.parametrize(("kind", "channels"), [("GIF", 4), ("BMP", 3)])
def test_a_palette_becomes_colours(tmp_path, kind, channels):
    indices, palette = noise((9, 7), levels=5), noise((5, 4))
    palette[:, 3] = [255, 255, 0, 255, 255]
    image, file = Image.fromarray(indices).convert("P"), io.BytesIO()
    image.putpalette(palette[:, :3].tobytes())
    image.save(file, kind, transparency=2)
    assert_identical(read_bytes(tmp_path, file.getvalue()), palette[indices, :channels])


@pytest.mark.parametrize("kind", ["GIF", "PNG", "WEBP", "TIFF"])
def test_a_frame_is_picked_by_its_number(tmp_path, kind):
    frames = noise((4, 3))[noise((3, 9, 7), levels=4)]
    data = animation_bytes(frames, kind, **LOSSLESS.get(kind, {}))
    for number, frame in enumerate(frames, 1):
        assert_identical(read_bytes(tmp_path, data, variable=str(number))[:, :, :3], frame)
    for wrong in (None, "0", "4", "-1", "last", ""):
        with pytest.raises(InputError, match="--variable, from 1 to 3"):
            read_bytes(tmp_path, data, variable=wrong)


def test_a_variable_is_not_ignored_where_there_is_none(tmp_path):
    with pytest.raises(InputError, match="no frame 'Rad'; leave out --variable"):
        read_bytes(tmp_path, pillow_bytes(noise((4, 4)), "JPEG"), variable="Rad")


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("most", [1, 15, 255, 1023, 65_535])
def test_pnm_values_are_as_stored(tmp_path, most, channels):
    samples = noise((5, 9, channels), np.uint8 if most < 256 else np.uint16, most + 1)
    binary = samples.astype(samples.dtype.newbyteorder(">")).tobytes()
    text = " \n".join(map(str, samples.ravel())).encode()
    header = b"\n# A comment, 1 2\n9 5 #\n%d\n" % most
    pam = b"P7\nWIDTH 9\n# WIDTH 3\nHEIGHT 5\nDEPTH %d\nMAXVAL %d\nENDHDR\n" % (channels, most)
    for data in (
        b"P%d" % (2 + channels // 3) + header + text,
        b"P%d" % (5 + channels // 3) + header + binary,
        b"P%d" % (5 + channels // 3) + header.replace(b"\n", b"\r\n") + binary,
        pam + binary,
    ):
        assert_identical(np.atleast_3d(read_bytes(tmp_path, data)), samples)


def test_a_pnm_may_start_with_samples_that_look_like_blanks(tmp_path):
    assert read_bytes(tmp_path, b"P5 3 1 255\n\n #").tolist() == [[10, 32, 35]]


def test_pbm_ink_is_black(tmp_path):
    for data in (b"P1 3 2 101\n0 1 1", b"P4 3 2\n\xa0\x60"):
        assert read_bytes(tmp_path, data).tolist() == [[0, 255, 0], [255, 0, 0]]


def test_a_run_of_pnm_pictures_is_not_cut_to_its_first(tmp_path):
    data = b"P5 1 1 255\na" + b"P5 2 1 255\nbc"
    assert read_bytes(tmp_path, data, variable="2").tobytes() == b"bc"
    with pytest.raises(InputError, match="2 frames"):
        read_bytes(tmp_path, data)


@pytest.mark.parametrize(("scale", "order"), [(b"-1.0", "<f4"), (b"1", ">f4")])
def test_pfm_comes_out_upright(tmp_path, scale, order):
    samples = noise((5, 9)) / np.float32(7)
    data = b"Pf\n9 5\n%b\n" % scale + samples[::-1].astype(order).tobytes()
    assert_identical(read_bytes(tmp_path, data), samples)


@pytest.mark.parametrize("container", ["jp2", "j2k"])
@pytest.mark.parametrize("channels", [1, 2, 3, 6])
@pytest.mark.parametrize(
    ("dtype", "bits"), [("u1", 1), ("u1", 8), ("i1", 8), ("u2", 12), ("i2", 16), ("u4", 20)]
)
def test_jpeg_2000_keeps_every_bit(tmp_path, container, channels, dtype, bits):
    low = -(1 << bits - 1) if dtype[0] == "i" else 0
    samples = (noise((33, 47, channels), np.int64, 1 << bits) + low).astype(dtype)
    data = imagecodecs.jpeg2k_encode(
        samples, codecformat=container, bitspersample=bits, reversible=True, planar=False
    )
    assert_identical(np.atleast_3d(read_bytes(tmp_path, data)), samples)


@pytest.mark.parametrize("kind", ["JPEG", "TIFF", "JPEG2000"])
def test_cmyk_stays_four_inks_with_none_at_zero(tmp_path, kind):
    file = io.BytesIO()
    Image.new("CMYK", (16, 16), (255, 0, 0, 64)).save(file, kind)
    raster = raster_of(tmp_path, file.getvalue())
    assert raster.samples[5, 5].tolist() == [255, 0, 0, 64]
    assert raster.meaning == Meaning(Colours.CMYK)


@pytest.mark.parametrize("dtype", SAMPLE_TYPES, ids=str)
def test_arrays_and_tiffs_keep_the_bits_of_any_type_in_any_order(tmp_path, dtype):
    bits = noise((9, 7, 5 * dtype.itemsize), levels=2 if dtype.kind == "b" else None)
    samples = bits.view(dtype)  # Among floats, NaNs with all manner of payloads.
    swapped = samples.byteswap().view(dtype.newbyteorder())
    files = [npy_bytes(array) for array in (samples, swapped, np.asfortranarray(swapped))]
    if dtype.kind != "b":
        grey = {"photometric": "minisblack", "planarconfig": "contig", "byteorder": ">"}
        files += [tiff_bytes(samples, **grey), tiff_bytes(samples, compression="lzw", **grey)]
    for data in files:
        raster = raster_of(tmp_path, data)
        assert (raster.samples.dtype, raster.meaning) == (dtype, Meaning(Colours.BANDS))
        assert_identical(raster.samples.view(np.uint8), bits)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(3, 20, 30), (3, 5, 4, 2)])
def test_a_stack_of_arrays_needs_a_frame_picked(tmp_path, order, shape):
    stack = np.asarray(noise(shape, np.uint16), order=order)
    assert_identical(read_bytes(tmp_path, npy_bytes(stack), variable="2"), stack[1])
    with pytest.raises(InputError, match="3 frames"):
        read_bytes(tmp_path, npy_bytes(stack))


@pytest.mark.parametrize("name", ["P_24hrsfc.gif", "P_full_00hrsfc.gif", "stream.gif"])
def test_a_chart_agrees_with_giflib(shared_data, name):
    raster = read_raster(shared_data / "charts" / name)
    expected = imagecodecs.gif_decode((shared_data / "charts" / name).read_bytes(), index=0)
    assert np.array_equal(raster.samples, expected)
    assert raster.meaning == Meaning()


@pytest.mark.parametrize(
    "name",
    [
        "charts/radiofax_dwd_received.png",
        "sources/GOES17_FD_CH13_20200830T033031Z.jpg",
        "formats/misc/pil_sample_cmyk.jpg",
    ],
)
def test_a_published_picture_agrees_with_pillow(shared_data, name):
    with Image.open(shared_data / name) as image:
        assert np.array_equal(read_raster(shared_data / name).samples, image)


@pytest.mark.parametrize(
    ("name", "number"),
    [("dispose_bgnd.gif", 1), ("iss634.gif", 1), ("iss634.gif", 42), ("multipage.tiff", 3)],
)
def test_a_published_frame_agrees_with_pillow(shared_data, name, number):
    path = shared_data / "formats/misc" / name
    samples = read_raster(path, options=ReadOptions(variable=str(number))).samples
    with Image.open(path) as image:
        image.seek(number - 1)
        assert np.array_equal(Image.fromarray(samples).convert("RGBA"), image.convert("RGBA"))
