"""Pictures to stream, and links to stream them over, real and virtual."""

import contextlib
from dataclasses import replace

import numpy as np

from skydrip.client import Session
from skydrip.codec.coding.series import Series
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.imaging.raster import Raster
from skydrip.linksim import PROFILES, Profile, Relay
from tests.support.virtual import URL, VirtualNetwork

FAST = Profile("fast", down_rate=1e8, up_rate=1e8, round_trip=0.002)
STEADY = replace(PROFILES["iridium"], drops=None)


def clouds(height, width, seed=0, grain=3):
    """Detail at every scale. It takes about half a byte a pixel to be exact."""
    dice = np.random.default_rng(seed)
    frequency = np.hypot(np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(width))
    spectrum = np.fft.rfft2(dice.normal(size=(height, width))) / (frequency + 0.01) ** 1.6
    field = np.fft.irfft2(spectrum, (height, width))
    field = 128 + 40 * (field - field.mean()) / field.std() + dice.normal(0, grain, field.shape)
    return field.clip(0, 255).astype(np.uint8)


def crop(samples, region):
    x, y, width, height = region
    return samples[y : y + height, x : x + width]


def psnr(samples, truth):
    return 10 * np.log10(255**2 / np.mean((samples.astype(float) - truth) ** 2))


def original(samples):
    """A picture as a server has it, and its identity."""
    tree = Quadtree(samples if isinstance(samples, Raster) else Raster(samples))
    return tree, tree.identity


class Virtual(VirtualNetwork):
    """`meddle(offset, data)` may change what the client receives, or raise to end a connection."""

    def __init__(self, samples, profile=STEADY, *, upgrades=True, seed=0, meddle=None):
        series = samples if isinstance(samples, Series) else Series.of(*original(samples))
        super().__init__(profile, series, seed)
        self.upgrades = upgrades
        self.received = 0
        self._meddle = meddle

    def connect(self, address, timeout):
        wire = super().connect(address, timeout)
        receive = wire.receive

        def meddled(timeout):
            offset, data = self.received, receive(timeout)
            self.received += len(data)
            return self._meddle(offset, data) if self._meddle else data

        wire.receive = meddled
        return wire

    def session(self, cache, url=URL, **options):
        return Session(url, cache=cache, _network=self, **options)


def flipping(offset, mask):
    """A `meddle` that changes one byte."""

    def flip(start, data):
        return bytes(byte ^ mask * (start + place == offset) for place, byte in enumerate(data))

    return flip


def finish(session, view=None):
    """Stream to the end, and return the last report."""
    if view:
        session.look(view)
    *_, last = session.stream()
    return last


def stream_until(session, condition):
    return next(progress for progress in session.stream() if condition(progress))


@contextlib.contextmanager
def relayed(port, profile=FAST, name="sky", scheme="http"):
    """A link to a loopback port. Yields it, and a picture's URL at its near end."""
    with Relay(profile, ("127.0.0.1", port)) as relay:
        yield relay, f"{scheme}://127.0.0.1:{relay.port}/images/{name}"


def carried(relay):
    return relay.bytes_up + relay.bytes_down
