"""Large files pass through in strips, whatever their layout."""

import tracemalloc

import h5py
import numpy as np
import pytest
import tifffile

from skydrip.imaging.formats import open_scene, source
from tests.support.grid_files import netcdf_bytes
from tests.support.picture_files import assert_identical, noise, npy_bytes, tiff_bytes

BANDS = noise((101, 67, 2), np.uint16).view(np.int16)
PLANES = np.moveaxis(BANDS, 2, 0)
GREY = {"photometric": "minisblack", "planarconfig": "contig"}
PLANAR = {**GREY, "planarconfig": "separate"}
LAYOUTS = {
    "tiles": tiff_bytes(BANDS, tile=(32, 16), compression="deflate", predictor=True, **GREY),
    "planar tiles": tiff_bytes(PLANES, tile=(16, 32), **PLANAR),
    "one plain strip": tiff_bytes(BANDS, byteorder=">", **GREY),
    "plain planar strips": tiff_bytes(PLANES, rowsperstrip=7, **PLANAR),
    "packed strips": tiff_bytes(BANDS, rowsperstrip=40, compression="lzw", **GREY),
    "chunks": netcdf_bytes({"a": ("band y x", PLANES)}, zlib=True, chunksizes=(1, 30, 20)),
    "classic": netcdf_bytes({"a": ("y x band", BANDS)}, "NETCDF3_CLASSIC"),
    "rows": npy_bytes(BANDS),
    "columns": npy_bytes(np.asfortranarray(BANDS)),
}
SIDE = 21_696


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("strip_rows", [1, 13, 50])
def test_strips_add_up_to_the_picture_on_every_pass(tmp_path, monkeypatch, layout, strip_rows):
    monkeypatch.setattr(source, "STRIP_BYTES", strip_rows * BANDS[0].nbytes)
    monkeypatch.setattr(source, "BLOCK_BYTES", 2 * strip_rows * BANDS[0].nbytes)
    (tmp_path / "upload").write_bytes(LAYOUTS[layout])
    with open_scene(tmp_path / "upload") as scene:
        assert scene.form == (67, 101, 2, np.int16)
        for _ in range(2):
            strips = list(scene.strips())
            assert max(map(len, strips)) <= strip_rows
            assert_identical(np.concatenate(strips), BANDS)


def sparse_tiff(path):
    tiles = (None if place else np.ones((512, 512), "u2") for place in range(43 * 43))
    tifffile.imwrite(path, tiles, shape=(SIDE, SIDE), dtype="u2", tile=(512, 512), compression=8)


def sparse_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("Rad", (SIDE, SIDE), "u2", chunks=(226, 226))[:512, :512] = 1


@pytest.mark.parametrize("write", [sparse_tiff, sparse_hdf5])
def test_a_full_disc_passes_in_a_tenth_of_its_size(tmp_path, write):
    write(tmp_path / "disc")
    tracemalloc.start()
    try:
        with open_scene(tmp_path / "disc") as scene:
            counts = [(len(strip), np.count_nonzero(strip)) for strip in scene.strips()]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert np.sum(counts, axis=0).tolist() == [SIDE, 512 * 512]
    assert peak < SIDE * SIDE * 2 / 10
