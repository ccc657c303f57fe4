"""Files: cuts, budgets, error bounds and damage."""

import zlib
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from skydrip.codec import DamagedError, InputError, Raster, VersionError, decode, encode
from skydrip.codec.syntax.header import HIGHEST_TOP, Header
from skydrip.codec.syntax.varint import Reader, varints
from tests.support import pictures
from tests.support.pictures import checkerboard, clouds, errors, noise, rms_error

SMALL, LARGE = clouds(9, 11), clouds(120, 150)
FORGED = Header(
    width=9, height=9, channels=1, dtype=np.dtype("u1"), low=0, high=255, top=15, floor=0
)


def part_ends(data):
    """Where the head ends, and then each packet."""
    reader = Reader(data, "the file")
    reader.take(4)
    Header.read(reader)
    for _ in ("emphases", "stages", "tolerance"):
        reader.number()
    reader.take(2)
    ends = [reader.offset]
    while size := reader.number() // 2:
        reader.take(size)
        ends.append(reader.offset)
    return ends


def forged_head(header):
    head = b"DRP\1" + header.to_bytes() + varints(0, header.floor, 1)
    return head + zlib.crc32(head).to_bytes(4, "little")[:2]


def flipped(data, at, mask):
    return data[:at] + bytes([data[at] ^ mask]) + data[at + 1 :]


@pytest.fixture(scope="module")
def small():
    return encode(Raster(SMALL))


@pytest.fixture(scope="module")
def large():
    return encode(Raster(LARGE))


def test_every_cut_after_the_head_decodes_and_is_not_called_exact(small):
    ends = part_ends(small)
    for cut in range(ends[0], ends[-1]):
        decoded = decode(small[:cut])
        assert (decoded.max_error, decoded.damage, decoded.cut) == (None, None, cut not in ends)
        assert decoded.raster.samples.shape == SMALL.shape


def test_quality_rises_as_a_file_arrives(large):
    cuts = np.geomspace(40, len(large), 16).round().astype(int)
    found = [rms_error(decode(large[:cut]).raster.samples, LARGE) for cut in cuts]
    assert all(later < earlier for earlier, later in pairwise(found))
    assert found[-1] == 0


def test_a_cut_inside_the_head_is_a_clear_error(small):
    for cut in range(1, part_ends(small)[0]):
        with pytest.raises(DamagedError, match="ends inside its header"):
            decode(small[:cut])


def test_no_budget_is_exceeded(small):
    for budget in range(part_ends(small)[0], len(small) + 3):
        assert len(encode(Raster(SMALL), max_bytes=budget)) <= budget


@pytest.mark.parametrize("budget", [100, 1000, 2065, 2500, 4200, 7000])
def test_a_budget_is_nearly_used_up_and_beats_or_nears_a_cut(large, budget):
    data = encode(Raster(LARGE), max_bytes=budget)
    assert budget - 40 <= len(data) <= budget
    decoded, cut = decode(data), decode(large[:budget])
    assert (decoded.exact, decoded.cut, decoded.damage) == (False, False, None)
    assert rms_error(decoded.raster.samples, LARGE) < 1.1 * rms_error(cut.raster.samples, LARGE)


@pytest.mark.parametrize("budget", [-1, 0, 10])
def test_a_budget_below_the_head_is_refused(budget):
    with pytest.raises(InputError, match="allow at least"):
        encode(Raster(SMALL), max_bytes=budget)


@pytest.mark.parametrize(
    "samples",
    [SMALL, LARGE, pictures.class_map(90, 90), checkerboard(64, 8), pictures.ramp()[:90]],
    ids=["small", "large", "classes", "checkerboard", "ramp"],
)
def test_a_budget_of_the_lossless_size_gives_exact(samples):
    size = len(encode(Raster(samples)))
    assert decode(encode(Raster(samples), max_bytes=size)).exact


@pytest.mark.parametrize(
    ("dtype", "bounds"),
    [
        (np.uint8, (1, 2, 3, 5, 6, 12, 30, 127, 255, 1000)),
        (np.uint16, (1, 7, 100, 383, 384, 5000, 49151, 65535)),
    ],
)
@pytest.mark.parametrize("make", [clouds, noise])
def test_the_largest_error_is_within_what_is_stated_and_asked(make, dtype, bounds):
    samples = make(24, 31, 3, dtype)
    sizes = [len(encode(Raster(samples)))]
    for bound in bounds:
        data = encode(Raster(samples), max_error=bound)
        decoded = decode(data)
        assert errors(decoded.raster.samples, samples).max() <= decoded.max_error <= bound
        sizes.append(len(data))
    assert max(sizes[1:]) < sizes[0] > 5 * sizes[-1]


@pytest.mark.parametrize("mask", [0x01, 0xFF])
def test_no_flipped_byte_goes_unnoticed(small, mask):
    head = part_ends(small)[0]
    for at in range(head):
        with pytest.raises((DamagedError, InputError, VersionError)):
            decode(flipped(small, at, mask))
    for at in range(head, len(small)):
        decoded = decode(flipped(small, at, mask))
        assert decoded.damage or decoded.cut  # A length that grows past the end looks like a cut.
        assert not decoded.exact or np.array_equal(decoded.raster.samples, SMALL)


def test_the_packets_before_the_damage_are_kept(large):
    for start, end in pairwise(part_ends(large)):
        decoded = decode(flipped(large, (start + end) // 2, 0x10))
        assert decoded.damage == f"the file is damaged after byte {start:,}"
        assert decoded.max_error is None
        assert np.array_equal(decoded.raster.samples, decode(large[:start]).raster.samples)


def test_a_missing_packet_is_damage(large):
    for start, end in pairwise(part_ends(large)):
        decoded = decode(large[:start] + large[end:])
        assert decoded.damage
        assert not decoded.exact


@pytest.mark.parametrize("at", [-1, None], ids=["in place of the end", "after the end"])
def test_rubbish_after_the_last_packet_is_reported_and_spoils_nothing(small, at):
    decoded = decode(small[:at] + b"rubbish")
    assert (bool(decoded.damage), decoded.cut, decoded.exact) == (True, False, True)
    assert np.array_equal(decoded.raster.samples, SMALL)


@pytest.mark.parametrize(
    "change",
    [
        {"width": 60_000, "height": 60_000},
        {"width": 1 << 40},
        {"height": 0},
        {"high": 256},
        {"top": HIGHEST_TOP + 1},
        {"floor": 999},
    ],
    ids=str,
)
def test_an_impossible_header_is_refused_though_its_check_agrees(change):
    assert decode(forged_head(FORGED)).raster.samples.shape == (9, 9)
    with pytest.raises(DamagedError, match="get another copy"):
        decode(forged_head(replace(FORGED, **change)))


def test_a_large_picture_that_only_claims_to_be_done_is_not_exact():
    decoded = decode(forged_head(replace(FORGED, width=2000, height=2000)) + b"\0")
    assert decoded.damage
    assert not decoded.exact


@pytest.mark.parametrize("start", [b"DRP\2\0", b"DRP\1\x80\x80\x40"], ids=["version", "layout"])
def test_a_file_from_a_later_release_asks_for_an_upgrade(small, start):
    with pytest.raises(VersionError, match=r"upgrade|newer"):
        decode(start + small[5:])


@pytest.mark.parametrize("data", [b"", b"\x89PNG\r\n"])
def test_another_kind_of_file_is_named_as_such(data):
    with pytest.raises(InputError, match=r"not a \.drip file"):
        decode(data)


def test_green_coming_first_leaves_no_coloured_speckle():
    grey = clouds(64, 64) // 2 + noise(64, 64, levels=16)
    picture = np.dstack([grey + 20, grey, grey + 40])
    data = encode(Raster(picture), method="wavelet")
    cuts = [decode(data[: len(data) * tenths // 10]).raster.samples for tenths in range(3, 10)]
    assert any(0.2 < (shown == picture)[:, :, 1].all(axis=1).mean() < 1 for shown in cuts)
    for shown in cuts:
        assert np.std(shown[:, :, 0].astype(int) - shown[:, :, 1]) < 0.7
