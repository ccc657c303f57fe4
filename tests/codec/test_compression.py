"""Guards on the bars against JPEG 2000, on one scene of each kind. `make bench` has them all."""

import pytest

from bench.compression import curves
from skydrip.codec import read_raster


@pytest.mark.parametrize(
    ("scene", "bar"), [("grey/michael-ir.png", 0.92), ("colour/miriam.png", 0.95)]
)
def test_a_real_scene_takes_fewer_bytes_than_jpeg_2000(shared_data, scene, bar):
    measured = curves(read_raster(shared_data / "bench" / scene))
    assert measured.ratio <= bar
    assert measured.our_lossless <= measured.their_lossless
