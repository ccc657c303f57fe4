"""Bytes on the wire: a real server, real sockets, and the link simulator's count."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from skydrip.client import Session, View, get
from skydrip.codec import Raster, encode, read_raster
from skydrip.linksim import PROFILES, Profile, Relay
from skydrip.server.run import BackgroundServer
from skydrip.server.settings import Settings

from .results import SAMPLED, TIMED, Result, Scenes, summarise

FAST = Profile("fast", down_rate=1e8, up_rate=1e8, round_trip=0.01)
REGIONS = (
    (60, 80, 160, 140),
    (150, 150, 150, 160),
    (250, 120, 170, 130),
    (200, 260, 140, 170),
    (110, 230, 160, 120),
)
CROPS = ((2600, 2500), (1500, 3300), (3900, 1700), (2816, 1024), (700, 2222))


class Bench:
    """Each fetch is a run of its own, with a new connection, as from the command line."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.server = BackgroundServer(Settings(data=folder / "server"))
        self.server.start()

    def restart(self) -> None:
        self.server.stop()
        self.server = BackgroundServer(Settings(data=self._folder / "server"), self.server.port)
        self.server.start()

    def new_cache(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._folder))

    def relay(self, profile: Profile = FAST) -> Relay:
        return Relay(profile, ("127.0.0.1", self.server.port))

    def fetch(
        self, name: str, cache: Path, view: View, max_bytes: int | None = None
    ) -> tuple[int, int]:
        """All bytes both ways, and the image bytes among them."""
        with self.relay() as relay:
            fetched = get(url_of(relay, name), view, cache=cache, max_bytes=max_bytes)
            return max(
                relay.bytes_up + relay.bytes_down, fetched.progress.bytes
            ), fetched.progress.image_bytes

    def until_first_packet(
        self, name: str, cache: Path, view: View, profile: Profile
    ) -> tuple[int, float]:
        """Bytes that were not image data, and seconds, up to the first decoded packet."""
        with self.relay(profile) as relay, Session(url_of(relay, name), cache=cache) as session:
            session.look(view)
            first = next(progress for progress in session.stream() if progress.image_bytes)
            session.picture()
            return first.bytes - first.image_bytes, session.progress.seconds


def url_of(relay: Relay, name: str) -> str:
    return f"http://127.0.0.1:{relay.port}/images/{name}"


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        try:
            yield from _small_pictures(bench, scenes)
            yield from _full_disc(bench, read_raster(scenes.full_disc))
        finally:
            bench.server.stop()


def _small_pictures(bench: Bench, scenes: Scenes) -> Iterator[Result]:
    ratios, held = {}, []
    for name, raster in scenes.all.items():
        bench.server.library.add(name, raster)
        cache = bench.new_cache()
        spent = bench.fetch(name, cache, View(), max_bytes=3000)[0]
        for view in (*map(View, REGIONS), View()):
            spent += bench.fetch(name, cache, view)[0]
        ratios[name] = spent / bench.fetch(name, bench.new_cache(), View())[0]
        held += [
            bench.fetch(name, cache, view)
            for view in (View(), View(REGIONS[0]), View(size=(99, 99)))
        ]
    what = "Coarse, five regions, then all, x all at once"
    yield summarise(what, ratios, 1.10).stands_at(1.03, SAMPLED)
    yield Result("A held view: image bytes", max(image for _, image in held), 0)
    most = max(wire for wire, _ in held)
    yield Result("A held view: bytes on the wire", most, 700).stands_at(351, SAMPLED)
    for profile, standing, bar in (("narrowband", 1.5, 2.5), ("iridium", 4.6, 6.0)):
        _, seconds = bench.until_first_packet(
            "michael-ir", bench.new_cache(), View(), PROFILES[profile]
        )
        yield Result(f"First picture on {profile}, s", seconds, bar).stands_at(standing, TIMED)


def _full_disc(bench: Bench, disc: Raster) -> Iterator[Result]:
    bench.server.library.add("disc", disc)
    ratios = {}
    for x, y in CROPS:
        crop = Raster(disc.samples[y : y + 256, x : x + 256].copy())
        spent, _ = bench.fetch("disc", bench.new_cache(), View((x, y, 256, 256)))
        ratios[f"{x},{y}"] = spent / len(encode(crop))
    what = "256 x 256 of the full disc, x the crop's own file"
    yield summarise(what, ratios, 1.3).stands_at(1.08, SAMPLED)

    dice, cache = np.random.default_rng(1), bench.new_cache()
    for _ in range(50):
        x, y, width, height = map(int, (*dice.integers(400, 4400, 2), *dice.integers(300, 700, 2)))
        bench.fetch("disc", cache, View((x, y, width, height)), max_bytes=3000)
    bench.restart()
    overheads = {
        what: bench.until_first_packet("disc", cache, view, FAST)[0]
        for what, view in (("another pan", View((2400, 2400, 600, 600))), ("whole disc", View()))
    }
    detail = ", ".join(f"{what} {size:,}" for what, size in overheads.items())
    yield Result(
        "Resuming after 50 pans: bytes before image data", max(overheads.values()), 1200, detail
    ).stands_at(954, SAMPLED)
