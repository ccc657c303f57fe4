"""What every method promises, whatever its paper."""

import contextlib
import re
from functools import cache

import numpy as np
import pytest

from skydrip.codec import Raster, decode, methods
from skydrip.codec.methods import container, envelope
from skydrip.imaging.errors import DamagedError, InputError
from tests.support.pictures import clouds, rms_error

pytestmark = pytest.mark.parametrize("method", methods.available())

PICTURES = {
    "grey": clouds(32, 32),
    "odd": clouds(37, 21),
    "colour": clouds(19, 26, 3),
    "alpha": clouds(17, 18, 4),
    "16-bit": clouds(24, 33, dtype=np.uint16),
    "signed": (clouds(20, 20).astype(np.int16) - 200) * 9,
}


def encoded(method, samples, budget):
    return container.encode(Raster(samples), method, max_bytes=budget)


@cache
def file_of(method):
    return encoded(method, PICTURES["odd"], 300).data


@pytest.mark.parametrize("kind", PICTURES)
def test_a_picture_comes_back_recognisable_within_its_budget(method, kind):
    samples = PICTURES[kind]
    budget = 40 + samples.size // 3
    data = encoded(method, samples, budget).data
    picture = decode(data).raster.samples
    assert len(data) <= budget
    assert picture.dtype == samples.dtype
    assert rms_error(picture, samples) < 0.5 * samples.std()


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 3)])
def test_a_tiny_picture_keeps_its_shape_and_brightness(method, shape):
    samples = np.full(shape, 200, np.uint8)
    assert rms_error(decode(encoded(method, samples, 200).data).raster.samples, samples) < 8


def test_a_budget_that_is_too_small_is_told_one_that_is_enough(method):
    with pytest.raises(InputError, match="allow at least") as refusal:
        encoded(method, PICTURES["grey"], 5)
    least = int(re.findall(r"[\d,]+", str(refusal.value))[-1].replace(",", ""))
    assert len(encoded(method, PICTURES["grey"], least).data) <= least


def test_no_budget_means_exact_or_a_refusal(method):
    for samples in PICTURES.values():
        if methods.find(method).lossless:
            decoded = decode(encoded(method, samples, None).data)
            assert np.array_equal(decoded.raster.samples, samples)
            assert decoded.max_error == 0
        else:
            with pytest.raises(InputError, match="give --bytes"):
                encoded(method, samples, None)


def test_a_cut_file_gives_a_picture_or_a_clear_error(method):
    data = file_of(method)
    start = len(data) - len(envelope.unwrap(data)[1].data) - 2
    for length in [*range(start, start + 6), *range(start + 6, len(data), 29), len(data) - 1]:
        if methods.find(method).progressive:
            decoded = decode(data[:length])
            assert decoded.cut
            assert decoded.raster.samples.shape == PICTURES["odd"].shape
        else:
            with pytest.raises(DamagedError, match=r"cut short.+; "):
                decode(data[:length])


def test_damage_is_noticed(method):
    data = bytearray(file_of(method))
    data[-9] ^= 4
    if methods.find(method).progressive:
        assert "damaged" in decode(bytes(data)).damage
    else:
        with pytest.raises(DamagedError, match=r"damaged.+; "):
            decode(bytes(data))


def test_a_wrong_payload_with_right_checks_gives_a_picture_or_a_clear_error(method):
    head, payload, _ = envelope.unwrap(file_of(method))
    rng = np.random.default_rng(1)
    payloads = [b"", b"\xff" * 99, bytes(99), *(rng.bytes(size) for size in (1, 3, 9, 40, 400))]
    for place in (0, 1, 2, 3, 5, 8, len(payload.data) // 2):
        payloads.append(payload.data[:place] + rng.bytes(1) + payload.data[place + 1 :])
    for wrong in payloads:
        with contextlib.suppress(DamagedError):
            assert decode(envelope.wrap(head, wrong)).raster.samples.shape == PICTURES["odd"].shape
