"""A file that cannot be read in full gives one clear line, and nothing else."""

import io
import random
import struct

import numpy as np
import pytest
import tifffile
from PIL import Image

from skydrip.codec.errors import InputError, LimitError
from skydrip.codec.formats import read_raster
from tests.support.picture_files import (
    assert_identical,
    noise,
    pillow_bytes,
    png_bytes,
    read_bytes,
    tiff_bytes,
)

pytestmark = pytest.mark.filterwarnings("error")

GREY, COLOUR = noise((20, 24)), noise((20, 24, 3))
SOUND = {
    "png": pillow_bytes(COLOUR, "PNG"),
    "jpeg": pillow_bytes(COLOUR, "JPEG"),
    "plain tiff": tiff_bytes(GREY),
    "tiled tiff": tiff_bytes(GREY, tile=(16, 16), compression="deflate"),
    "lzw tiff": pillow_bytes(COLOUR, "TIFF", compression="tiff_lzw"),
}
TWO_PAGES = tiff_bytes(noise((2, 20, 24)))


def retagged(data, **values):
    file = io.BytesIO(data)
    with tifffile.TiffFile(file) as tiff:
        for name, value in values.items():
            tiff.pages.first.tags[name].overwrite(value)
    return file.getvalue()


def jpeg_declaring(bits, side):
    start = SOUND["jpeg"].index(b"\xff\xc0") + 4
    return (
        SOUND["jpeg"][:start] + struct.pack(">BHH", bits, side, side) + SOUND["jpeg"][start + 5 :]
    )


REFUSED = {
    "the file is empty": b"",
    "not a PNG, JPEG or TIFF": b"<html>404</html>",
    "32-bit floating-point": tiff_bytes(GREY.astype(np.float32)),
    "16-bit signed": tiff_bytes(GREY.astype(np.int16)),
    "32-bit unsigned": tiff_bytes(GREY.astype(np.uint32)),
    "5 channels": tiff_bytes(noise((4, 6, 5)), photometric="minisblack", planarconfig="contig"),
    "colour space is CMYK": tiff_bytes(noise((4, 6, 4)), photometric="separated"),
    "compression .JBIG. is not supported": retagged(SOUND["plain tiff"], Compression=34_661),
    "several pages": TWO_PAGES,
    "strips or tiles are missing": retagged(SOUND["tiled tiff"], ImageLength=200),
    "animated": pillow_bytes(GREY, "PNG", save_all=True, append_images=[Image.new("L", (24, 20))]),
    "not 8-bit": jpeg_declaring(12, 20),
    "PNG is damaged": png_bytes(4, 4, 8, 0, [bytes(4)]),
    "fails its checksum": png_bytes(1, 1, 8, 0, [b"a"], tRNS=b"\0a").replace(b"S\0a", b"S\0b"),
    "picture is empty": png_bytes(0, 4, 8, 0, []),
    "on a side; use TIFF": png_bytes(1_000_001, 1, 1, 0, []),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_label_and_the_cause(tmp_path, cause):
    with pytest.raises(InputError, match=f"^upload: .*{cause}"):
        read_bytes(tmp_path, REFUSED[cause])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("misc/multipage.tiff", "several pages"),
        ("misc/pil_sample_cmyk.jpg", "CMYK"),
        ("misc/iss634.gif", "not a PNG, JPEG or TIFF"),
        ("geotiff/float_raster_with_nodata.tif", "floating-point"),
    ],
)
def test_published_files_are_not_silently_reduced(shared_data, caplog, name, cause):
    with pytest.raises(InputError, match=cause):
        read_raster(shared_data / "formats" / name)
    assert caplog.text == ""


@pytest.mark.parametrize(
    "data",
    [
        png_bytes(60_000, 60_000, 8, 0, []),
        jpeg_declaring(8, 60_000),
        retagged(SOUND["plain tiff"], ImageWidth=60_000, ImageLength=60_000),
        retagged(SOUND["tiled tiff"], TileWidth=60_000, TileLength=60_000),
    ],
    ids=["png", "jpeg", "tiff", "tile"],
)
def test_a_small_file_that_declares_a_vast_picture_is_refused(tmp_path, data):
    with pytest.raises(LimitError, match="60,000 x 60,000"):
        read_bytes(tmp_path, data)


def test_a_path_that_is_no_file_is_named(tmp_path):
    for path in (tmp_path / "absent.png", tmp_path):
        with pytest.raises(InputError, match=f"{path.name}: cannot be read"):
            read_raster(path)


@pytest.mark.parametrize("kind", SOUND)
def test_half_a_file_is_called_truncated(tmp_path, kind):
    with pytest.raises(InputError, match="is truncated"):
        read_bytes(tmp_path, SOUND[kind][: len(SOUND[kind]) // 2])


def test_a_tiff_cut_after_its_first_page_does_not_pass_for_a_still(tmp_path):
    with tifffile.TiffFile(io.BytesIO(TWO_PAGES)) as tiff:
        second_page = tiff.pages[1].offset
    with pytest.raises(InputError, match="damaged"):
        read_bytes(tmp_path, TWO_PAGES[:second_page])


def outcome(folder, data):
    try:
        return read_bytes(folder, data)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("kind", SOUND)
def test_a_cut_file_never_yields_a_partial_picture(tmp_path, kind):
    whole = read_bytes(tmp_path, SOUND[kind])
    for length in range(0, len(SOUND[kind]), 7):
        result = outcome(tmp_path, SOUND[kind][:length])
        if not isinstance(result, str):
            assert_identical(result, whole)


@pytest.mark.parametrize("kind", SOUND)
def test_damage_gives_one_line_that_hides_the_path_and_no_noise(tmp_path, capfd, caplog, kind):
    dice, messages = random.Random(0), []
    for _ in range(150):
        data = bytearray(SOUND[kind])
        data[dice.randrange(len(data))] ^= 1 << dice.randrange(8)
        if isinstance(result := outcome(tmp_path, data), str):
            messages.append(result)
    assert messages
    for message in messages:
        assert message.startswith("upload: ")
        assert "\n" not in message
        assert "picture.dat" not in message
    assert (capfd.readouterr().err, caplog.text) == ("", "")
