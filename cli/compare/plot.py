"""The rate-distortion plot."""

import math
import warnings
from itertools import cycle
from typing import BinaryIO

from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from .standards import STANDARDS
from .trials import STREAMING, Trial


def write_plot(curves: list[list[Trial]], budget: int, title: str, file: BinaryIO) -> None:
    """Write the plot. A curve is one codec's trials, and the legend keeps the curves' order."""
    figure = Figure((10, 6.5), dpi=110, layout="constrained")
    axes = figure.subplots()
    colours, markers = cycle(map(colormaps["tab10"], range(10))), cycle("osD^vPX")
    for curve in curves:
        name = curve[0].codec.name
        points = sorted((len(trial.data), trial.quality.psnr) for trial in curve)
        finite = [point for point in points if math.isfinite(point[1])]
        exact = [size for size, psnr in points if math.isinf(psnr)]
        axes.plot(
            [size for size, _ in finite],
            [psnr for _, psnr in finite],
            label=f"{name} (exact at {exact[0]:,})" if exact else name,
            color="black" if name == STREAMING else next(colours),
            linewidth=2.5 if name == STREAMING else 1.3,
            linestyle="--" if name in STANDARDS else "-",
            marker=next(markers),
            markersize=5,
        )
    axes.axvline(budget, color="grey", linestyle=":", label="the budget")
    axes.set(xscale="log", xlabel="Bytes in the whole file", ylabel="PSNR, dB")
    low, high = axes.get_xlim()
    ticks = (1, 1.5, 2, 3, 4, 6, 8) if high < 30 * low else (1, 3)
    axes.xaxis.set_major_locator(LogLocator(subs=ticks))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_title(title, parse_math=False)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A file's name may be in any script.
        figure.savefig(file, format="png")
