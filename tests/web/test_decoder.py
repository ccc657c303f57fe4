"""The browser's decoder, in Chromium, against frozen streams and against Python's."""

import base64
from dataclasses import replace

import numpy as np
import pytest

from skydrip.codec import Rule
from skydrip.codec.progression.sweeps import Emphasis
from skydrip.codec.progression.view import View
from skydrip.codec.render.frames import render_frames
from skydrip.codec.render.still import render
from skydrip.imaging.meaning import Band, Colours, Meaning, Planck
from skydrip.imaging.rect import Rect
from tests.conformance.freeze import clouds
from tests.conformance.streams import (
    FEATURES,
    Recorder,
    decode,
    frozen,
    ordered,
    to_text,
)
from tests.conformance.sums import checksums, crc
from tests.support.chromium import built
from tests.support.fields import chart, field
from tests.support.loops import drifting, film, scans

SEQUENCES = 40


def decoder_in(page):
    page.add_script_tag(content=built("scripts/harness.ts"))

    def run(stream):
        stream = to_text(stream) if isinstance(stream, bytes) else stream
        pairs, damaged = page.evaluate("it => decode('sum', it)", stream)
        sums = dict(pairs)
        return sums, sums.pop("shown"), damaged

    return run


@pytest.fixture(scope="module")
def in_chromium(browser):
    with browser.new_page() as page:
        yield decoder_in(page)


@pytest.mark.parametrize("feature", FEATURES)
def test_a_frozen_stream_decodes_as_it_always_has(in_chromium, feature):
    stream, expected = frozen(feature)
    assert in_chromium(stream)[0] == expected


def test_a_browser_without_webassembly_decodes_the_same(browser):
    stream, expected = frozen("colour")
    with browser.new_page() as page:
        page.evaluate("delete globalThis.WebAssembly")
        assert decoder_in(page)(stream)[0] == expected


@pytest.mark.parametrize("method", ["laplacian", "smooth"])
@pytest.mark.parametrize("shape", [(1, 41), (42, 1), (35, 270), (263, 22, 3)])
def test_a_pyramid_is_shown_and_refined_as_in_python(in_chromium, method, shape):
    recorder = Recorder(clouds(*shape), method=method)
    recorder.answer(View(sharp=True), packets=3)
    held = decode(recorder.recording)
    shown = np.atleast_3d(render(held, held.holdings, View()).samples)
    assert in_chromium(recorder.recording)[1] == crc(shown.transpose(2, 0, 1))
    agree_on_random_requests(in_chromium, recorder, np.random.default_rng(shape), *shape[:2])


def test_the_picture_shown_of_planes_is_the_same_as_in_python(in_chromium):
    stream, _ = frozen("emphases")
    held = decode(stream)
    shown = render(held, held.holdings, View()).samples
    assert in_chromium(stream)[1] == crc(shown.transpose(2, 0, 1))


@pytest.mark.parametrize("feature", ["loop-by-regions", "loop-predicted"])
def test_the_frames_shown_of_planes_are_the_same_as_in_python(in_chromium, feature):
    stream, _ = frozen(feature)
    held = decode(stream)
    frames = render_frames(held, held.holdings, View(), postfilter=False)
    shown = [frame.scene.samples for frame in frames]
    sums = [crc(np.atleast_3d(each).transpose(2, 0, 1)) for each in shown]
    assert in_chromium(stream)[1] == crc(np.array(sums).astype(np.int32))


def random_view(random, height, width):
    def region():
        x, y = int(random.integers(width)), int(random.integers(height))
        return x, y, *(int(random.integers(1, side + 1)) for side in (width, height))

    def sometimes(chance, value, otherwise=None):
        return value if random.random() < chance else otherwise

    boosts = [Emphasis(Rect.sized(*region()), int(random.integers(33))) for _ in range(2)]
    area, weight = ",".join(map(str, region())), int(2 ** random.uniform(1, 8))
    rules = random.choice([f"area:{area}", "edge", "frequency:low", "frequency:high"], 2)
    return View(
        sometimes(0.75, region()),
        sometimes(0.3, tuple(random.integers(1, 150, 2).tolist())),
        sometimes(0.4, int(2 ** random.uniform(0, 9)), 0),
        sometimes(0.3, tuple(boosts), ()),
        random.random() < 0.25,
        prefer=sometimes(0.4, tuple(Rule.parse(f"{rule}@{weight}") for rule in rules), ()),
    )


@pytest.mark.parametrize("seed", range(SEQUENCES))
def test_random_requests_leave_the_same_bits_as_in_python(in_chromium, seed):
    random = np.random.default_rng(seed)
    sides = [random.choice([3, 9, 40, 140]), random.choice([4, 33, 270, 520])]
    height, width = (int(side + random.integers(-2, 3)) for side in random.permutation(sides))
    recorder = Recorder(clouds(height, width, 1 + seed % 4, 8 if seed % 3 else 16, seed))
    agree_on_random_requests(in_chromium, recorder, random, height, width)


def holed(samples, seed, hole=np.nan):
    return np.where(field(*samples.shape, seed + 1) < 0.3, hole, samples).astype(samples.dtype)


def scattered(height, width, seed):
    """Six bands, each with holes of its own: too many kinds for a class each."""
    bands = np.dstack([900 * field(height, width, seed + band) - 300 for band in range(6)])
    bands[np.random.default_rng(seed).random(bands.shape) < 0.1] = -1
    return bands.astype(np.int16), Meaning(Colours.BANDS, (Band(fills=(-1,)),))


def infrared(height, width, seed):
    band = Band("Rad", "", 0.04, -1.6, (4095,), 10.3, Planck(10803.3, 1392.74, 0.0755, 0.99975))
    counts = (3000 * field(height, width, seed)).astype(np.uint16)
    return holed(counts, seed, 4095), Meaning(Colours.BANDS, (band,))


KINDS = {
    "gaps": lambda *shape: ((100 * field(*shape)).astype(np.uint8) * 5 // 2,),
    "lattice": lambda *shape: (holed(np.round(40 * field(*shape) - 9, 1), shape[2]),),
    "bins": lambda *shape: (holed(field(*shape).clip(0.4).astype(np.float32) - 0.6, shape[2]),),
    "wide": lambda *shape: ((1e12 * field(*shape) - 4e11).astype(np.int64),),
    "bands": scattered,
    "infrared": infrared,
    "chart": lambda *shape: (chart(*shape),),
    "classes": lambda *shape: (holed(np.floor(5 * field(*shape)), shape[2]),),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_random_requests_for_other_samples_leave_the_same_bits(in_chromium, kind, seed):
    random = np.random.default_rng([seed, *kind.encode()])
    height, width = (int(side + random.integers(-2, 3)) for side in random.permutation([21, 270]))
    recorder = Recorder(*KINDS[kind](height, width, seed))
    agree_on_random_requests(in_chromium, recorder, random, height, width)


def masked(frames, seeds):
    return scans(
        [holed(frame.astype(np.float32), seed) for frame, seed in zip(frames, seeds, strict=False)]
    )


LOOPS = {
    "grey": lambda count, *shape: scans(drifting(count, *shape)),
    "uneven": lambda count, *shape: scans(
        drifting(count + 2, *shape)[[0, *range(3, count + 2)]], [0, *range(3, count + 2)]
    ),
    "colour": lambda count, *shape: film(drifting(count, *shape, 3), 40),
    "deep": lambda count, *shape: scans(drifting(count, *shape, dtype=np.uint16)),
    "unrelated": lambda count, *shape: film([clouds(*shape, seed=n) for n in range(count)], 40),
    "one mask": lambda count, *shape: masked(
        drifting(count, *shape, dtype=np.uint16) // 16, [0] * count
    ),
    "masks": lambda count, *shape: masked(
        drifting(count, *shape, dtype=np.uint16) // 16, range(count)
    ),
    "palette": lambda count, *shape: scans([chart(*shape, n) for n in range(count)]),
}


@pytest.mark.parametrize("kind", LOOPS)
def test_random_requests_for_a_group_leave_the_same_bits(in_chromium, kind):
    random = np.random.default_rng([*kind.encode()])
    height, width = (int(side + random.integers(-2, 3)) for side in random.permutation([37, 140]))
    recorder = Recorder(LOOPS[kind](int(random.integers(3, 10)), height, width))
    agree_on_random_requests(in_chromium, recorder, random, height, width)


@pytest.mark.parametrize("seed", range(3))
def test_random_requests_for_a_chain_of_predicted_groups_leave_the_same_bits(in_chromium, seed):
    random = np.random.default_rng(seed)
    height, width = (int(side + random.integers(-2, 3)) for side in random.permutation([30, 140]))
    frames, before = drifting(9, height, width, 1 + 2 * (seed % 2), seed=seed), None
    for first in (0, 3, 6):
        own = frames[first : first + 3]
        recorder = Recorder(own[-1] if random.random() < 0.5 else film(own, 40))
        if before:
            recorder.given(before, random_view(random, height, width))
        recorder.answer(View(sharp=True), packets=int(random.choice([2, 10])))
        agree_on_random_requests(in_chromium, before := recorder, random, height, width, 2)


def agree_on_random_requests(in_chromium, recorder, random, height, width, requests=7):
    for _ in range(requests):
        some = [
            held_range for held_range in ordered(recorder.holdings.ranges) if random.random() < 0.6
        ]
        view, count = random_view(random, height, width), recorder.holdings.header.frames
        if count > 1 and random.random() < 0.6:
            start, stop = sorted(random.choice(count + 1, 2, replace=False).tolist())
            view = replace(view, frames=(start, stop, int(random.integers(1, 4))))
        recorder.answer(
            view,
            packets=int(random.choice([1, 3, 10, 40])),
            size=int(random.choice([32, 176, 1500])),
            stated=some if random.random() < 0.4 else None,
        )
    sums, _, damaged = in_chromium(recorder.recording)
    assert (sums, damaged) == (checksums(decode(recorder.recording)), 0)


@pytest.mark.parametrize("damage", ["first byte", "check", "cut", "kind", "early end"])
@pytest.mark.parametrize("kind", [2, 3], ids=["planes", "samples"])
@pytest.mark.parametrize("moving", [False, True], ids=["still", "loop"])
def test_a_damaged_packet_is_refused_and_leaves_what_was_held(in_chromium, moving, kind, damage):
    recorder = Recorder(film(drifting(3, 40, 60), 40) if moving else clouds(40, 60, 3))
    recorder.answer(View((0, 0, 30, 30), max_error=1))
    recorder.answer(View(), size=100, stated=[])
    header, (first, (*start, messages)) = recorder.recording
    at = next(at for at, text in enumerate(messages) if base64.b64decode(text)[0] == kind) + 1
    good = base64.b64decode(messages[at])
    bad = {
        "first byte": bytes([kind, good[1] ^ 64]) + good[2:],
        "check": good[:-1] + bytes([good[-1] ^ 1]),
        "cut": good[:3],
        "kind": bytes([kind ^ 1]) + good[1:],
        "early end": b"\4\0",
    }[damage]
    sums, _, damaged = in_chromium([header, [first, [*start, [*messages[:at], to_text(bad)]]]])
    assert damaged == 1
    assert sums == checksums(decode([header, [first, [*start, messages[:at]]]]))
