"""A whole briefing on the wire, against JPIP and against tiles, at equal quality in each step."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from skydrip.codec import Raster, read_raster

from ..results import SAMPLED, Result, Scenes, summarise
from ..wire import Bench
from . import jpip, ours, tiles
from .plan import PLACES, STEPS, Briefing, Disc

OURS = "Skydrip"
BRIEFINGS = {place: Briefing.around(*centre) for place, centre in PLACES.items()}
MARKS = {"JPIP": (0.75, 0.5), "AVIF tiles": (0.6, 0.33), "JPEG tiles": (0.6, 0.33)}
STANDING = {"JPIP": 0.604, "AVIF tiles": 0.563, "JPEG tiles": 0.397}

Costs = dict[str, list[int]]  # Each coder's bytes in each step.


def take_all(raster: Raster, disc: Disc, folder: Path) -> list[ours.Taken]:
    """Side by side, each on a link of its own, since they spend minutes waiting."""
    bench = Bench(folder)
    try:
        bench.server.library.add(ours.NAME, raster)
        with ThreadPoolExecutor(len(BRIEFINGS)) as pool:
            return list(pool.map(partial(ours.take, bench, disc), BRIEFINGS.values()))
    finally:
        bench.server.stop()


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    raster = read_raster(scenes.full_disc)
    disc = Disc(raster.samples)
    measured: dict[str, Costs] = {}
    with tempfile.TemporaryDirectory() as folder:
        server = jpip.Server(disc, Path(folder))
        for place, taken in zip(BRIEFINGS, take_all(raster, disc, Path(folder)), strict=True):
            wanted = BRIEFINGS[place], taken.decibels
            costs = {OURS: taken.wire, "JPIP": server.cost(*wanted)}
            costs |= {f"{name} tiles": tiles.cost(name, disc, *wanted) for name in tiles.FORMATS}
            measured[place] = costs
            print(f"{place}, at", ", ".join(f"{db:.2f}" for db in taken.decibels), "dB and exact:")
            for coder, steps in ({"Our packets": taken.packets} | costs).items():
                print(
                    f"  {coder:12}", *(f"{n:7,}" for n in steps), f"= {sum(steps):7,}", flush=True
                )
    _plot(measured, out / "briefing.png")
    for peer, marks in MARKS.items():
        ratios = {place: sum(costs[OURS]) / sum(costs[peer]) for place, costs in measured.items()}
        result = summarise(f"The whole briefing, x the bytes of {peer}", ratios, *marks)
        yield result.stands_at(STANDING[peer], SAMPLED)


def _plot(measured: dict[str, Costs], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6), layout="constrained")
    for axes, (place, costs) in zip(
        figure.subplots(len(measured), sharex=True), measured.items(), strict=True
    ):
        kilobytes = np.array(list(costs.values())).T / 1000
        for step, widths, ends in zip(STEPS, kilobytes, kilobytes.cumsum(0), strict=True):
            axes.barh(list(costs), widths, left=ends - widths, label=step)
        axes.set(title=place)
        axes.invert_yaxis()
    figure.supxlabel("kB on the wire, both ways, at equal quality")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(path, dpi=90)
