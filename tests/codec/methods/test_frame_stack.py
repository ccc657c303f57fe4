"""Loops through `context-bitplane`, which takes time as a third axis."""

import numpy as np
import pytest

from skydrip.codec import Clip, Frame, InputError, LimitError, Raster, decode, methods
from skydrip.codec.methods import container, envelope
from skydrip.imaging.errors import DamagedError
from tests.support.loops import drifting, film, samples_of, scans
from tests.support.pictures import clouds, noise, rms_error

LOOP = drifting(5, 21, 34)


def encoded(source, budget=None, method="context-bitplane", **options):
    return container.encode(source, method, max_bytes=budget, options=options).data


@pytest.mark.parametrize("contexts", ["thesis", "neighbours"])
@pytest.mark.parametrize(
    "loop",
    [LOOP, drifting(2, 1, 1), drifting(19, 3, 2), drifting(3, 9, 12, 3, np.uint16)],
    ids=["odd", "one pixel", "longer than wide", "48-bit colour"],
)
def test_without_a_budget_every_frame_is_exact(loop, contexts):
    decoded = decode(encoded(scans(loop), contexts=contexts))
    assert decoded.exact
    assert np.array_equal(samples_of(decoded.clip), loop)
    assert np.array_equal(decoded.raster.samples, loop[-1])


def test_frames_that_are_alike_do_better_together_than_apart():
    sky = clouds(48, 48) // 2
    loop = np.array(
        [sky + 3 * number + noise(48, 48, levels=2, seed=number) for number in range(8)]
    )
    together = encoded(scans(loop), 1600)
    apart = np.array([decode(encoded(Raster(each), 200)).raster.samples for each in loop])
    assert 1590 <= len(together) <= 1600
    assert rms_error(samples_of(decode(together).clip), loop) < 0.5 * rms_error(apart, loop)


def test_a_longer_start_of_the_file_is_a_better_loop_of_every_frame():
    data = encoded(scans(LOOP), 1500)
    wrong = [rms_error(samples_of(decode(data[:cut]).clip), LOOP) for cut in (20, 90, 400, 1500)]
    assert np.all(np.diff(wrong) < 0)


def test_scans_keep_their_gap_and_a_film_its_pauses():
    series = scans(LOOP, [0, 5, 10, 20, 25])
    decoded = decode(encoded(series, 200))
    times = [[each.scene.meaning.time for each in clip.frames()] for clip in (series, decoded.clip)]
    assert times[0] == times[1]
    assert decoded.raster.meaning.time == times[0][-1]
    played = decode(encoded(film(LOOP[:3], [100, 100, 1000]), 200)).clip.frames()
    assert [(each.at, each.lasts) for each in played] == [(0, 100), (100, 100), (200, 1000)]


def test_a_clip_of_one_frame_is_a_still():
    assert encoded(scans(LOOP[:1]), 200) == encoded(Raster(LOOP[0]), 200)


@pytest.mark.parametrize("method", sorted({*methods.available()} - {"context-bitplane"}))
def test_every_other_method_names_the_one_that_takes_loops(method):
    with pytest.raises(InputError, match=r"single pictures; .+context-bitplane"):
        encoded(scans(LOOP), 900, method)


@pytest.mark.parametrize(
    ("clip", "message"),
    [
        (scans([LOOP[0], LOOP[1, :9]]), "frame 2 is unlike the first"),
        (scans(LOOP[:3], [0, 10, 5]), "out of order"),
        (scans([]), "no frames"),
    ],
)
def test_frames_that_make_no_loop_are_refused(clip, message):
    with pytest.raises(InputError, match=message):
        encoded(clip, 900)


@pytest.mark.parametrize(("side", "limit"), [(1, "4,096 frames"), (1024, "first 17 frames")])
def test_an_endless_loop_is_refused_as_it_passes_a_limit(side, limit):
    still = Frame(Raster(np.zeros((side, side), np.uint8)))
    with pytest.raises(LimitError, match=limit):
        encoded(Clip(lambda: iter(lambda: still, None), 10**9), 900)


def test_a_damaged_header_is_refused_and_a_wrong_payload_still_gives_every_frame():
    data = encoded(scans(LOOP, [0, 5, 10, 20, 25]), 200)
    head, payload, _ = envelope.unwrap(data)
    for place in range(7, len(data) - len(payload.data) - 2):
        with pytest.raises(DamagedError, match="; get"):
            decode(data[:place] + bytes([data[place] ^ 0x11]) + data[place + 1 :])
    for seed in range(5):
        wrong = envelope.wrap(head, payload.data[:2] + np.random.default_rng(seed).bytes(200))
        assert samples_of(decode(wrong).clip).shape == LOOP.shape
