import io

import numpy as np
import pytest
from PIL import Image

from skydrip.cli.compare import standards
from skydrip.cli.compare.measures import ReferenceImage
from skydrip.cli.compare.trials import attempt, codecs
from skydrip.codec import InputError, Raster
from tests.support.pictures import clouds

every_standard = pytest.mark.parametrize("name", standards.STANDARDS)


def tried(name, samples, budget):
    return attempt(codecs([name])[0], ReferenceImage(Raster(samples)), budget)


@every_standard
@pytest.mark.parametrize(
    "samples",
    [clouds(61, 50, 3), clouds(61, 50, dtype=np.uint16), clouds(61, 50) / 7 - 3],
    ids=["colour", "16-bit", "float"],
)
def test_a_standard_writes_its_own_format_and_nearly_fills_the_budget(name, samples):
    trial, picture = tried(name, samples, 900)
    assert 750 < len(trial.data) <= 900
    assert Image.open(io.BytesIO(trial.data)).format == standards.STANDARDS[name].format
    assert (picture.samples.shape, picture.samples.dtype) == (samples.shape, samples.dtype)
    assert trial.quality.psnr > 25


def test_a_picture_is_reduced_if_that_does_better_and_the_note_says_so():
    trial, picture = tried("jpeg", clouds(256, 256), 400)
    stored = Image.open(io.BytesIO(trial.data))
    assert trial.note == f"reduced to {stored.width} x {stored.height}"
    assert stored.width < picture.width == 256


@pytest.mark.parametrize("name", ["webp", "jpeg2000"])
def test_a_lossless_mode_is_used_if_it_fits(name):
    samples = clouds(20, 20, 4)
    assert np.array_equal(tried(name, samples, 5000)[1].samples, samples)


@every_standard
def test_a_budget_below_the_format_s_headers_is_told_one_that_is_enough(name):
    with pytest.raises(InputError, match="needs at least") as refusal:
        tried(name, clouds(20, 20), 20)
    least = int(str(refusal.value).split()[-2])
    assert len(tried(name, clouds(20, 20), least)[0].data) <= least


def test_jpeg_does_not_drop_alpha_in_silence():
    with pytest.raises(InputError, match="cannot hold 4 channels"):
        tried("jpeg", clouds(20, 20, 4), 900)
