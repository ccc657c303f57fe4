"""A file that cannot be read in full gives one clear line, and nothing else."""

import gzip
import io
import os
import random
import struct

import numpy as np
import pytest
import tifffile

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.formats import open_scene, read_raster
from tests.support.grid_files import (
    first_edition_grib,
    grib_bytes,
    grib_section,
    hdf5_bytes,
    netcdf_bytes,
)
from tests.support.picture_files import (
    animation_bytes,
    assert_identical,
    noise,
    npy_bytes,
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
    "progressive jpeg": pillow_bytes(COLOUR, "JPEG", progressive=True),
    "gif": pillow_bytes(GREY, "GIF"),
    "webp": pillow_bytes(COLOUR, "WEBP"),
    "bmp": pillow_bytes(COLOUR, "BMP"),
    "ppm": pillow_bytes(COLOUR, "PPM"),
    "jp2": pillow_bytes(GREY, "JPEG2000"),
    "j2k": pillow_bytes(GREY, "JPEG2000", no_jp2=True),
    "npy": npy_bytes(GREY),
    "classic netcdf": netcdf_bytes({"sst": ("y x", GREY.astype("f8"))}, "NETCDF3_CLASSIC"),
    "netcdf-4": netcdf_bytes({"sst": ("y x", GREY)}, zlib=True),
    "grib": grib_bytes(GREY),
}
TWO_PAGES = tiff_bytes(noise((2, 20, 24)))


def retagged(data, **values):
    file = io.BytesIO(data)
    with tifffile.TiffFile(file) as tiff:
        for name, value in values.items():
            tiff.pages.first.tags[name].overwrite(value)
    return file.getvalue()


def patched(data, place, layout, *values):
    copy = bytearray(data)
    struct.pack_into(layout, copy, place, *values)
    return bytes(copy)


def grib_declaring(side):
    grid = grib_section(SOUND["grib"], 3)
    return patched(patched(SOUND["grib"], grid + 6, ">I", side**2), grid + 30, ">2I", side, side)


def jpeg_declaring(bits, side):
    start = SOUND["jpeg"].index(b"\xff\xc0") + 4
    return (
        SOUND["jpeg"][:start] + struct.pack(">BHH", bits, side, side) + SOUND["jpeg"][start + 5 :]
    )


REFUSED = {
    "the file is empty": b"",
    "not a picture or grid in a known format": b"Dear skipper,",
    "a web page": b"<html>404</html>",
    "XML or SVG": b"<?xml version='1.0'?><svg/>",
    "a playlist": b"#EXTM3U\nother.ts\n",
    "a PDF": b"%PDF-1.7",
    "a zip archive": b"PK\3\4",
    "compressed twice; unpack it": gzip.compress(gzip.compress(SOUND["grib"], 0)),
    "HDF4": b"\x0e\3\x13\1",
    "a video": b"\0\0\0\x18ftypmp42",
    "samples are float16": npy_bytes(GREY.astype(np.float16)),
    "samples are complex64": tiff_bytes(GREY.astype(np.complex64)),
    "pickled": npy_bytes(np.array([[None]]), allow_pickle=True),
    "shaped .20,.": npy_bytes(GREY[:, 0]),
    "17 bands": tiff_bytes(noise((4, 6, 17)), photometric="minisblack", planarconfig="contig"),
    "40 bands": npy_bytes(noise((4, 4, 40))),
    "colour space is CIELAB": tiff_bytes(COLOUR, photometric="cielab"),
    "do not fit its header": b"P2 2 1 15 3 16\n",
    "the chunk at byte .* fails": patched(
        grib_bytes(GREY, DATA_ENCODING="PNG"), -99, "4s", b"oops"
    ),
    "no grid of numbers": netcdf_bytes({"depth": ("z", np.arange(3.0))}),
    "compression .JBIG. is not supported": retagged(SOUND["plain tiff"], Compression=34_661),
    "a tag has several values": retagged(SOUND["tiled tiff"], ImageWidth=(24, 24)),
    "2 pages; pick one with --variable": TWO_PAGES,
    "strips or tiles are missing": retagged(SOUND["tiled tiff"], ImageLength=200),
    "2 frames; pick one with --variable": animation_bytes([GREY, ~GREY], "PNG"),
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
        ("misc/multipage.tiff", "3 pages.*--variable"),
        ("misc/iss634.gif", "42 frames.*--variable"),
        ("misc/dispose_bgnd.gif", "5 frames.*--variable"),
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
        patched(SOUND["gif"], 6, "<2H", 60_000, 60_000),
        patched(SOUND["bmp"], 18, "<2i", 60_000, 60_000),
        patched(SOUND["j2k"], 8, ">2I", 60_000, 60_000),
        b"RIFF\x16\0\0\0WEBPVP8X\x0a" + bytes(7) + 2 * (59_999).to_bytes(3, "little"),
        b"P5 60000 60000 255\n",
        SOUND["npy"].replace(b"(20, 24), }      ", b"(60000, 60000), }"),
        hdf5_bytes(lambda file: file.create_dataset("a", (60_000, 60_000), "u1", chunks=True)),
        hdf5_bytes(
            lambda file: file.create_dataset(
                "a", (4, 4), "u1", maxshape=(None, None), chunks=(60_000, 60_000)
            )
        ),
        grib_declaring(60_000),
        first_edition_grib(GREY, declared=(60_000, 60_000)),
    ],
    ids=lambda data: ascii(data[:4]),
)
def test_a_small_file_that_declares_a_vast_picture_is_refused(tmp_path, data):
    with pytest.raises(LimitError, match="60,000 x 60,000"):
        read_bytes(tmp_path, data)


def test_a_path_that_is_no_file_is_named(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path / "absent.png", tmp_path, tmp_path / "pipe"):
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
    size = len(SOUND[kind])
    for length in (*range(0, size, size // 50), size - 1):
        result = outcome(tmp_path, SOUND[kind][:length])
        if not isinstance(result, str):
            assert_identical(result, whole)


@pytest.mark.parametrize("kind", SOUND)
def test_damage_gives_one_line_that_hides_the_path_and_no_noise(tmp_path, capfd, caplog, kind):
    rng, messages = random.Random(0), []
    for _ in range(60):
        data = bytearray(SOUND[kind])
        reach = rng.choice([8, 200, len(data)])  # Most of what can go wrong is in a header.
        data[rng.randrange(reach)] ^= 1 << rng.randrange(8)
        if isinstance(result := outcome(tmp_path, data), str):
            messages.append(result)
    assert messages
    for message in messages:
        assert message.startswith("upload: ")
        assert "\n" not in message
        assert "picture.dat" not in message
    assert (*capfd.readouterr(), caplog.text) == ("", "", "")


def test_the_faults_of_pngsuites_corrupt_files_are_refused(tmp_path):
    png, rows = SOUND["png"], [bytes(12)] * 4
    pixels = png.index(b"IDAT") - 4
    faulty = [
        *(patched(png, place, "B", png[place] ^ 0x20) for place in (0, 1, 3, 6)),  # The signature.
        png.replace(b"\n", b"\r"),
        png.replace(b"\r", b"\n"),
        patched(png, 29, "4s", b"CSUM"),
        patched(png, len(png) - 16, "4s", b"CSUM"),
        png[:pixels] + png[-12:],
        *(png_bytes(4, 4, 8, colour_type, rows) for colour_type in (1, 9)),
        *(png_bytes(4, 4, depth, 2, rows) for depth in (0, 3, 99)),
    ]
    for data in faulty:
        with pytest.raises(InputError, match=r"PNG.* damaged"):
            read_bytes(tmp_path, data)


def test_damage_that_is_met_in_a_strip_is_labelled_too(tmp_path):
    (tmp_path / "upload").write_bytes(SOUND["tiled tiff"][:-20] + bytes(20))
    with (
        open_scene(tmp_path / "upload", "storm") as scene,
        pytest.raises(InputError, match=r"^storm: the TIFF is damaged"),
    ):
        list(scene.strips())
