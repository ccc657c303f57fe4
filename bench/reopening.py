"""What use costs the client's cache: reopening after many pans, and the next scan after many."""

import random
import shutil
import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from skydrip.client import Session, View
from skydrip.codec import Clip, Frame, Meaning, Raster, read_raster
from skydrip.codec.coding.series import Series
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.progression import sweeps
from skydrip.linksim import Profile
from tests.support.virtual import URL, VirtualNetwork, series_of

from .results import Result, Scenes

FEW, MANY = 10, 600
KILLS = 5  # The cache is saved every few pans, so a kill is tried after each of the last five.
SCANS, SIDE, SCAN_BYTES = 16, 2048, 20_000
_LINK = Profile("fast", down_rate=1e8, up_rate=1e8, round_trip=0.002)


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _pans(next(iter(scenes.grey.values())), Path(folder))
    with tempfile.TemporaryDirectory() as folder:
        yield _scans(read_raster(scenes.full_disc).samples, Path(folder))


def _pans(scene: Raster, folder: Path) -> Iterator[Result]:
    tree, dice = Quadtree(scene), random.Random(0)
    network = VirtualNetwork(_LINK, Series.of(tree, tree.identity))
    ends = {count: range(count - KILLS + 1, count + 1) for count in (FEW, MANY)}
    with Session(URL, cache=folder / "live", _network=network) as session:
        for pan in range(1, MANY + 1):
            corner = dice.randrange(scene.width - 64), dice.randrange(scene.height - 48)
            session.look(View((*corner, 64, 48), sharp=True))
            *_, progress = session.stream()
            if any(pan in pans for pans in ends.values()):
                # A copy of an open cache is what a kill would leave.
                shutil.copytree(folder / "live", folder / str(pan))
    size = max(_size(folder / str(pan)) for pan in ends[MANY])
    few, many = (max(_reopen(folder / str(pan)) for pan in pans) for pans in ends.values())
    detail = f"{many:.2f} s against {few:.2f} s, at the worst of {KILLS} kills"
    yield Result(f"Reopening after {MANY} pans / after {FEW}", many / few, 3, detail)
    detail = f"{size:,} bytes for {progress.image_bytes:,}"
    yield Result("The cache then / the image bytes", size / progress.image_bytes, None, detail)


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def _reopen(cache: Path) -> float:
    """The least processor time of three, from the files to a picture of all that is held."""
    times = []
    for _ in range(3):
        for function in vars(sweeps).values():
            if hasattr(function, "cache_clear"):
                function.cache_clear()  # As in a new process.
        start = time.process_time()
        with Session(URL, cache=cache, max_bytes=0) as session:
            session.picture()
        times.append(time.process_time() - start)
    return min(times)


class _Timed(VirtualNetwork):
    """It counts the server's processor time, which is not the client's."""

    server_seconds = 0.0

    def advance(self, until: float | None) -> bool:
        start = time.process_time()
        try:
            return super().advance(until)
        finally:
            self.server_seconds += time.process_time() - start


def _scans(disc: np.ndarray, cache: Path) -> Result:
    def scan(number: int) -> Clip:
        top, left = (len(disc) - SIDE) // 2 + number, (len(disc) - SIDE) // 2 + 2 * number
        samples = np.atleast_3d(disc)[top : top + SIDE, left : left + SIDE, 0].copy()
        when = datetime(2020, 8, 30, tzinfo=UTC) + timedelta(minutes=10 * number)
        return Clip([Frame(Raster(samples, Meaning(time=when)))].__iter__, 1)

    series, times = series_of(*map(scan, range(SCANS))), []
    network = _Timed(_LINK, series)
    for count in range(1, SCANS + 1):
        network.series = series._replace(gops=series.gops[:count], total=count)
        network.bytes, network.server_seconds, start = 0, 0, time.process_time()
        with Session(f"{URL}/latest", cache=cache, max_bytes=SCAN_BYTES, _network=network) as boat:
            *_, _ = boat.stream()
            boat.picture()
        times.append(time.process_time() - start - network.server_seconds)
    early, late = float(np.mean(times[2:5])), float(np.mean(times[-3:]))
    detail = f"{late:.2f} s against {early:.2f} s, at {SIDE} x {SIDE}"
    return Result("The client's time for scans 14 to 16 / 3 to 5", late / early, None, detail)
