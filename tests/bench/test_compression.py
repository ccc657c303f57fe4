"""Guards on the bars against JPEG 2000, on one scene of each kind. `make bench` has them all."""

import numpy as np
import pytest

from bench import peers
from bench.results import psnr
from skydrip.codec import decode, encode, read_raster


@pytest.mark.parametrize("scene", ["grey/michael-ir.png", "colour/miriam.png"])
def test_a_real_scene_takes_fewer_bytes_than_jpeg_2000(shared_data, scene):
    raster = read_raster(shared_data / "bench" / scene)
    truth, ours = raster.samples, encode(raster)
    assert len(ours) < 0.95 * len(peers.encode(truth))
    boosts = []
    for size in (1024, 4096, 16384):
        theirs = peers.encode(truth, size)
        cut = decode(ours[: round(0.82 * len(theirs))]).raster.samples
        boosts.append(psnr(cut, truth) - psnr(peers.decode(theirs), truth))
    assert np.mean(boosts) > 0
