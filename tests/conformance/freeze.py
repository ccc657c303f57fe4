"""Write the frozen streams: `python -m tests.conformance.freeze`. Only a new version may."""

import json

import numpy as np

from skydrip.codec import Rule, encode
from skydrip.codec.progression.sweeps import Emphasis
from skydrip.codec.progression.view import View
from skydrip.imaging.meaning import Band, Colours, Meaning, Planck
from skydrip.imaging.raster import Raster
from skydrip.imaging.rect import Rect
from tests.support.fields import chart, disc, field
from tests.support.loops import drifting, film, scans

from .streams import FOLDER, Recorder, decode, ordered
from .sums import checksums


def clouds(height, width, channels=1, bits=8, seed=0):
    """Make detail at every scale, with similar channels and a part that stays insignificant."""
    random = np.random.default_rng(seed)
    down, across = np.fft.fftfreq(height)[:, None], np.fft.fftfreq(width)
    falloff = (np.hypot(down, across) + 0.01) ** -1.7
    fields = np.fft.ifft2(np.fft.fft2(random.normal(size=(channels, height, width))) * falloff).real
    mixed = fields[0] + 0.3 * fields
    scaled = (mixed - mixed.min()) / (np.ptp(mixed) or 1)
    samples = np.rint(np.maximum(scaled, 0.3) * (2**bits - 1)).astype(f"uint{bits}")
    return samples[0] if channels == 1 else np.ascontiguousarray(samples.transpose(1, 2, 0))


def _file(samples, meaning=None, **options):
    return encode(Raster(samples, meaning or Meaning()), **options)


def _infrared():
    """Use a mask, a curve and a tuning. A tuning needs a large picture, so only parts are sent."""
    band = Band("Rad", "", 0.04, -1.6, (4095,), 10.3, Planck(10803.3, 1392.74, 0.0755, 0.99975))
    noise = np.random.default_rng(0).normal(0, 40, (212, 272))
    counts = 300 + 2000 * field(210, 270) + noise[2:, 2:] + noise[:-2, 2:] + noise[2:, :-2]
    samples = np.where(disc(210, 270), counts, 4095).astype(np.uint16)
    return _views(Recorder(samples, Meaning(Colours.BANDS, (band,))))


def _views(recorder):
    recorder.answer(View(size=(70, 70)), packets=3)
    recorder.answer(View((15, 21, 50, 30), max_error=3))
    recorder.answer(View((0, 30, 141, 25)), packets=6)
    recorder.answer(View((10, 10, 40, 40)), stated=ordered(recorder.holdings.ranges)[::2])
    recorder.answer(View(sharp=True), packets=5, size=100)
    return recorder.recording


def _other_samples():
    rain = np.maximum(field(30, 140) - 0.5, 0).astype(np.float32)
    rain[5:9, 120:135], rain[20:24, 3:9], rain[1, 1] = np.nan, 0.123, 1e30
    bands = np.dstack([900 * field(12, 15, seed) - 300 for seed in range(6)]).astype(np.int16)
    bands[np.random.default_rng(0).random(bands.shape) < 0.2] = -1
    packed = np.rint(900 * field(20, 30)).astype(np.float32) / 4 + np.float32(2284.7512)
    return {
        "gaps": _file(np.rint(np.rint(100 * field(40, 140)) * 2.4).astype(np.uint8)),
        "gaps-in-colour": _file(clouds(30, 40, 3) // 3 * 3),
        "lattice-of-grib": _file((packed * np.float32(0.1)).astype(np.float64) - 273.15),
        "lattice-of-decimals": _file(np.round(9 * field(20, 30) + 1, 2)),
        "bins-with-a-mask": _file(rain),
        "bins-of-doubles": _file(field(11, 13) - 0.5),
        "bins-of-narrow-doubles": _file(field(11, 13).astype(np.float32).astype(np.float64)),
        "bins-of-integers": _file((4e9 * field(11, 13) - 2e9).astype(np.int32)),
        "bands-with-odd-holes": _file(bands, Meaning(Colours.BANDS, (Band(fills=(-1,)),))),
        "infrared": _infrared(),
        "chart": _file(chart(67, 141)),
        "cut-in-indices": _file(chart(67, 141))[:500],
        "chart-by-regions": _views(Recorder(chart(150, 270))),
        "many-colours": _file(clouds(40, 50) * (field(40, 50, 1) > 0.5), method="palette"),
    }


def _pyramids():
    earth = np.where(disc(45, 141), 900 + 2000 * field(45, 141), 4095).astype(np.uint16)
    masked = Meaning(Colours.BANDS, (Band(fills=(4095,)),))
    return {
        "laplacian": _file(clouds(35, 67), method="laplacian"),
        "laplacian-with-a-mask": _views(Recorder(earth, masked, "laplacian")),
        "smooth-colour": _file(clouds(29, 37, 3), method="smooth"),
        "smooth-loop": encode(scans(drifting(3, 23, 37)), method="smooth"),
        "smooth-by-regions": _views(Recorder(clouds(141, 275), method="smooth")),
    }


def _regions():
    recorder = Recorder(clouds(300, 530))
    recorder.answer(View(size=(70, 70), sharp=True))
    recorder.answer(View((230, 100, 60, 50)))
    recorder.answer(View((500, 270, 99, 99), sharp=True))
    recorder.answer(View(), packets=6)
    return recorder.recording


def _emphases():
    recorder = Recorder(clouds(150, 280, 3))
    boosts = (Emphasis(Rect(20, 30, 70, 60), 12), Emphasis(Rect(240, 0, 280, 40), 5))
    recorder.answer(View(emphases=boosts), packets=8)
    recorder.answer(View((10, 10, 100, 100), sharp=True), packets=4)
    return recorder.recording


def _tolerances():
    recorder = Recorder(clouds(40, 150, 3))
    recorder.answer(View(max_error=6))
    recorder.answer(View((110, 5, 35, 30), max_error=1))
    recorder.answer(View((100, 0, 40, 20)), packets=4)
    return recorder.recording


def _partial_holdings():
    recorder = Recorder(clouds(90, 270))
    recorder.answer(View(sharp=True), packets=3)
    recorder.answer(View((120, 20, 50, 40)))
    recorder.answer(View((100, 10, 60, 40)), packets=3, stated=[])
    recorder.answer(View((140, 40, 40, 40)), stated=ordered(recorder.holdings.ranges)[::2])
    return recorder.recording


def _loop_by_regions():
    minutes = [0, 5, 10, 15, 25, 30, 35]
    recorder = Recorder(scans(drifting(8, 70, 150)[[0, 1, 2, 3, 5, 6, 7]], minutes))
    recorder.answer(View(size=(40, 40), sharp=True), packets=3)
    recorder.answer(View((100, 20, 30, 30), sharp=True), packets=5)
    recorder.answer(View(sharp=True), packets=4)
    return recorder.recording


def _loop_by_frames():
    recorder = Recorder(film(drifting(9, 30, 40, 3), 40))
    recorder.answer(View(sharp=True, frames=(0, None, 4)), packets=4)
    recorder.answer(View((5, 5, 14, 12), frames=(3, 6, 1)))
    recorder.answer(View((0, 0, 20, 10), max_error=3, frames=(1, None, 2)), packets=4)
    recorder.answer(View(), packets=3, stated=ordered(recorder.holdings.ranges)[::2])
    return recorder.recording


def _loop_predicted():
    """Record a GOP, then a scan that it predicts, then a GOP that the scan predicts."""
    frames = drifting(8, 60, 140)
    first = Recorder(scans(frames[:4]))
    first.answer(View(sharp=True), packets=8)
    second = Recorder(frames[4]).given(first, View(size=(70, 70)))
    second.answer(View(sharp=True), packets=3)
    third = Recorder(scans(frames[5:])).given(second, View((30, 10, 70, 40)))
    third.answer(View(sharp=True), packets=4)
    return third.recording


def _loops():
    frames = drifting(4, 24, 36)
    depths = drifting(3, 24, 36, dtype=np.uint16) // 16
    holes = [field(24, 36, seed) < 0.3 for seed in range(3)]
    exact = Recorder(frames[3]).given(*_held_sharp(frames[2]))
    exact.answer(View())
    return {
        "loop": encode(scans(drifting(5, 27, 41))),
        "loop-with-a-palette": encode(scans([chart(30, 50, seed) for seed in range(3)])),
        "loop-with-one-mask": encode(scans(np.where(holes[0], np.nan, depths).astype(np.float32))),
        "loop-with-masks": encode(scans(np.where(holes, np.nan, depths).astype(np.float32))),
        "loop-by-regions": _loop_by_regions(),
        "loop-by-frames": _loop_by_frames(),
        "loop-predicted": _loop_predicted(),
        "loop-with-rules": _loop_with_rules(),
        "loop-predicted-and-exact": exact.recording,
    }


def preferring(*rules, **view):
    return View(prefer=tuple(map(Rule.parse, rules)), **view)


def _rules():
    """Use maps coarser and finer than nodes, both kinds of mean, and a priority that recurs."""
    recorder = Recorder(clouds(150, 530))
    boosts = (Emphasis(Rect(400, 0, 530, 40), 6),)
    recorder.answer(preferring("area:250,30,70,50@40", size=(200, 200)), packets=3)
    recorder.answer(preferring("edge", "frequency:high", emphases=boosts), packets=3)
    recorder.answer(preferring("frequency:low@255"), packets=2)
    recorder.answer(preferring("frequency:low@255", region=(7, 9, 300, 99)), packets=2)
    recorder.answer(preferring("line:290,40,330,90,20px@255", region=(281, 35, 60, 60)))
    recorder.answer(View(sharp=True), packets=3, stated=ordered(recorder.holdings.ranges)[::2])
    return recorder.recording


def _loop_with_rules():
    frames = drifting(6, 60, 140)
    first = Recorder(scans(frames[:4]))
    first.answer(preferring("area:20,10,40,30"), packets=5)
    second = Recorder(scans(frames[4:])).given(first, View())
    second.answer(preferring("edge", region=(50, 10, 70, 40), frames=(1, 2, 1)), packets=3)
    second.answer(preferring("range:..90", "frequency:high"), packets=4)
    return second.recording


def _held_sharp(samples):
    recorder = Recorder(samples)
    recorder.answer(View(sharp=True))
    return recorder, View()


def _streams():
    grey = _file(clouds(67, 131))
    return (
        _other_samples()
        | _loops()
        | _pyramids()
        | {
            "grey": grey,
            "cut-in-planes": grey[:300],
            "cut-in-samples": grey[:-300],
            "grey-and-alpha": _file(clouds(31, 31, 2)),
            "colour": _file(clouds(45, 50, 3)),
            "colour-and-alpha-16-bit": _file(clouds(19, 26, 4, 16)),
            "bounded-error": _file(clouds(60, 60, 1, 16), max_error=200),
            "one-pixel": _file(np.array([[9]], np.uint8)),
            "one-row": _file(clouds(1, 257)),
            "one-column": _file(clouds(257, 1)),
            "constant": _file(np.full((20, 20), 77, np.uint8)),
            "noise": _file(np.random.default_rng(0).integers(0, 1 << 16, (17, 23), np.uint16)),
            "regions": _regions(),
            "emphases": _emphases(),
            "rules": _rules(),
            "rules-in-a-file": _file(clouds(40, 70, 3), prefer=[Rule.parse("area:5,5,20,20")]),
            "tolerances": _tolerances(),
            "partial-holdings": _partial_holdings(),
        }
    )


def main():
    for feature, stream in _streams().items():
        folder = FOLDER / feature
        folder.mkdir(exist_ok=True)
        if isinstance(stream, bytes):
            (folder / "stream.drip").write_bytes(stream)
        else:
            (folder / "answers.json").write_text(json.dumps(stream) + "\n")
        (folder / "expected.json").write_text(json.dumps(checksums(decode(stream))) + "\n")


if __name__ == "__main__":
    main()
