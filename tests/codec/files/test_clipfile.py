"""Loops in `.drip` files."""

from datetime import timedelta

import numpy as np
import pytest

from skydrip.codec import Band, Colours, InputError, Meaning, Raster, SkydripError, decode, encode
from skydrip.codec.files.clipfile import ClipFile
from tests.support.loops import NOON, drifting, film, samples_of, scans
from tests.support.picture_files import assert_identical
from tests.support.pictures import class_map, clouds, rms_error

SKY = drifting(7, 72, 90)
UNRELATED = np.array([clouds(72, 90, seed=seed) for seed in range(5)])
FILLED = Meaning(Colours.BANDS, (Band(fills=(255,)),))


def holed(moving):
    frames = SKY.copy()
    for number, frame in enumerate(frames):
        frame[10:30, 5 + number * moving : 40] = 255
    return frames


def floats():
    frames = (drifting(3, 40, 50, dtype=np.uint16) / 7).astype(np.float32) ** 1.01
    frames[1, :9] = np.nan
    return frames


CASES = {
    "grey": (SKY, None),
    "colour": (drifting(4, 40, 45, 3), None),
    "alpha": (drifting(2, 20, 25, 4), None),
    "sixteen bits": (drifting(3, 40, 45, dtype=np.uint16), None),
    "floats": (floats(), None),
    "one mask": (holed(0), FILLED),
    "a moving mask": (holed(2), FILLED),
    "classes": (np.array([np.roll(class_map(40, 50), n, 1) for n in range(3)]), None),
    "unrelated": (UNRELATED, None),
    "several GOPs": (drifting(35, 24, 40), None),
    "one pixel": (np.arange(0, 250, 50, dtype=np.uint8).reshape(5, 1, 1), None),
    "one row": (drifting(3, 1, 257), None),
    "constant": (np.full((3, 20, 20), 7, np.uint8), None),
    "full swings": (
        np.array([clouds(20, 20, dtype=np.uint16) ^ n * 65535 for n in (0, 1, 0)]),
        None,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_every_frame_comes_back_exact(case):
    frames, meaning = CASES[case]
    decoded = decode(encode(scans(frames, meaning=meaning)))
    assert_identical(samples_of(decoded.clip), frames)
    assert (decoded.exact, decoded.cut, decoded.damage) == (True, False, None)


def apart(frames, budget):
    files = [encode(Raster(frame), max_bytes=budget and budget // len(frames)) for frame in frames]
    return sum(map(len, files)), np.array([decode(file).raster.samples for file in files])


def test_following_the_motion_beats_twice_the_bytes_frame_by_frame():
    together = samples_of(decode(encode(scans(SKY), max_bytes=1500)).clip)
    assert rms_error(together, SKY) < rms_error(apart(SKY, 3000)[1], SKY)


def test_unrelated_frames_cost_no_more_than_each_alone():
    assert len(encode(scans(UNRELATED))) <= 1.02 * apart(UNRELATED, None)[0]
    data = encode(scans(UNRELATED), max_bytes=5100)
    assert 4900 < len(data) <= 5100
    alone = apart(UNRELATED, 5000)[1]
    assert rms_error(samples_of(decode(data).clip), UNRELATED) <= rms_error(alone, UNRELATED)


@pytest.mark.parametrize("frames", [SKY, UNRELATED], ids=["one GOP", "interleaved"])
def test_any_start_of_a_file_has_every_frame_and_more_is_sharper(frames):
    data, errors = encode(scans(frames)), []
    for size in (500, 1100, 2500, 6000):
        decoded = decode(data[:size])
        assert (decoded.cut, decoded.damage, decoded.max_error) == (True, None, None)
        errors.append(rms_error(samples_of(decoded.clip), frames))
    assert errors == sorted(errors, reverse=True)
    assert errors[0] < frames.std() / 2


@pytest.mark.parametrize("frames", [SKY[:3, :30, :30], UNRELATED[:3, :30, :30]])
def test_a_damaged_file_is_never_called_exact(frames):
    data, opened = encode(scans(frames)), 0
    for place in (*range(4, 40, 3), *range(40, len(data) - 1, 97)):
        try:
            decoded = decode(data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :])
        except SkydripError:
            continue
        opened += 1
        assert decoded.damage or decoded.cut
        assert not decoded.exact or np.array_equal(samples_of(decoded.clip), frames)
    assert opened > len(data) // 200  # Most damage leaves something to show.


def test_a_bound_on_the_error_holds_in_every_frame():
    decoded = decode(encode(scans(SKY), max_error=3))
    assert abs(samples_of(decoded.clip).astype(int) - SKY).max() <= decoded.max_error == 3


def test_true_times_are_kept_across_a_missing_scan():
    minutes = [0, 5, 10, 20, 25, 30]
    clip = decode(encode(scans(SKY[[0, 1, 2, 4, 5, 6]], minutes), max_bytes=900)).clip
    times = [frame.scene.meaning.time for frame in clip.frames()]
    assert times == [NOON + timedelta(minutes=each) for each in minutes]


def test_an_animation_keeps_how_long_each_frame_lasts():
    clip = decode(encode(film(SKY[:3], [100, 100, 1000], video=False), max_bytes=900)).clip
    assert [(f.at, f.lasts) for f in clip.frames()] == [(0, 100), (100, 100), (200, 1000)]


def test_a_class_map_cut_short_shows_no_class_that_it_lacks():
    frames = CASES["classes"][0] * 7
    assert set(samples_of(decode(encode(scans(frames))[:120]).clip).ravel()) <= {0, 7, 14}


def test_frames_of_different_sizes_each_keep_their_own():
    frames = [*SKY[:2, :20, :30], *SKY[2:4, :25, :20]]
    for frame, truth in zip(decode(encode(scans(frames))).clip.frames(), frames, strict=True):
        assert_identical(frame.scene.samples, truth)


def test_a_cap_below_the_headers_says_what_would_do():
    with pytest.raises(InputError, match=r"allow at least (\d+)") as refusal:
        encode(scans(UNRELATED), max_bytes=40)
    least = int(str(refusal.value).split()[-1])
    assert len(encode(scans(UNRELATED), max_bytes=least)) <= least


@pytest.mark.parametrize("cap", [60, 200, 300])
def test_a_cap_below_the_headers_of_dated_scans_keeps_the_newest(cap):
    frames = np.concatenate([UNRELATED, 255 - UNRELATED[::-1, ::-1]])
    data = encode(scans(frames, list(range(10))), max_bytes=cap)
    assert len(data) <= cap
    times = [frame.scene.meaning.time for frame in ClipFile(data).clip().frames()]
    assert times == [NOON + timedelta(minutes=n) for n in range(10 - len(times), 10)]
    assert cap // 100 <= len(times) < 10
