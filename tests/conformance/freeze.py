"""Write the frozen streams: `python -m tests.conformance.freeze`. Only a new version may."""

import json

import numpy as np

from skydrip.codec import encode
from skydrip.codec.geometry import Rect
from skydrip.codec.raster import Raster
from skydrip.codec.sweeps import Emphasis
from skydrip.codec.view import View

from .streams import FOLDER, Recorder, checksums, decode, ordered


def clouds(height, width, channels=1, bits=8, seed=0):
    """Detail at every scale, with channels that are alike and a flat part that stays quiet."""
    random = np.random.default_rng(seed)
    down, across = np.fft.fftfreq(height)[:, None], np.fft.fftfreq(width)
    falloff = (np.hypot(down, across) + 0.01) ** -1.7
    fields = np.fft.ifft2(np.fft.fft2(random.normal(size=(channels, height, width))) * falloff).real
    mixed = fields[0] + 0.3 * fields
    scaled = (mixed - mixed.min()) / (np.ptp(mixed) or 1)
    samples = np.rint(np.maximum(scaled, 0.3) * (2**bits - 1)).astype(f"uint{bits}")
    return samples[0] if channels == 1 else np.ascontiguousarray(samples.transpose(1, 2, 0))


def _file(samples, **options):
    return encode(Raster(samples), **options)


def _regions():
    recorder = Recorder(clouds(300, 530))
    recorder.answer(View(size=(70, 70), sharp=True))
    recorder.answer(View((230, 100, 60, 50)))
    recorder.answer(View((500, 270, 99, 99), sharp=True))
    recorder.answer(View(), packets=6)
    return recorder.recording


def _emphases():
    recorder = Recorder(clouds(150, 280, 3))
    leads = (Emphasis(Rect(20, 30, 70, 60), 12), Emphasis(Rect(240, 0, 280, 40), 5))
    recorder.answer(View(emphases=leads), packets=8)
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
    recorder.answer(View((140, 40, 40, 40)), stated=ordered(recorder.holdings.claims)[::2])
    return recorder.recording


def _streams():
    grey = _file(clouds(67, 131))
    return {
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
        "tolerances": _tolerances(),
        "partial-holdings": _partial_holdings(),
    }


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
