"""The README's picture: what a user has after so many seconds on `iridium`, in virtual time."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from skydrip.client import Progress, Session, View
from skydrip.codec.coding.series import Series
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.imaging.raster import Samples
from skydrip.linksim import PROFILES
from tests.support.virtual import URL, VirtualNetwork

from .results import Result, Scenes, psnr

SCENE = "miriam"
STORM = 100, 270, 160, 160
# What the user looks at, and until which second.
MOMENTS = (View(), 6), (View(), 20), (View(STORM), 20), (View(STORM), 50)


def _until(session: Session, seconds: float) -> Progress:
    return next(progress for progress in session.stream() if progress.seconds >= seconds)


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle

    raster = scenes.colour[SCENE]
    link = replace(PROFILES["iridium"], drops=None)
    network = VirtualNetwork(link, Series.of(Quadtree(raster), bytes(8)))
    panels = (figure := Figure(figsize=(12, 3.35), layout="constrained")).subplots(1, len(MOMENTS))
    x, y, width, height = STORM
    shown: list[Samples] = []
    with (
        tempfile.TemporaryDirectory() as cache,
        Session(URL, cache=cache, _network=network) as session,
    ):
        for axes, (view, seconds) in zip(panels, MOMENTS, strict=True):
            session.look(view)
            progress, picture = _until(session, seconds), session.picture()
            assert picture
            shown.append(picture.samples)
            axes.imshow(picture.samples, interpolation="bicubic")
            axes.set_title(f"{progress.seconds:.0f} s, {progress.bytes / 1000:.1f} kB")
            axes.set_axis_off()
    panels[1].add_patch(Rectangle((x, y), width, height, fill=False, color="gold"))
    figure.savefig(out / "sharpening.jpg", dpi=90, pil_kwargs={"quality": 88})
    before, after = (
        psnr(each, raster.samples[y : y + height, x : x + width]) for each in shown[2:]
    )
    yield Result("Decibels that a box gains in 30 s on iridium", after - before, None)
