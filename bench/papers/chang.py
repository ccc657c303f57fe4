"""`burt-adelson` and `subband`. The variants go into a table, `chang.md`."""

from collections.abc import Iterator
from pathlib import Path

from skydrip.codec.methods.burt_adelson.layers import KINDS
from skydrip.imaging.raster import Raster

from ..results import Result, Scenes
from ._trial import Trial, at_ratio, classic, manners, trial

_VARIANTS = [*({"pyramid": kind} for kind in KINDS), {"interpolation": "repeat"}]


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    michael = scenes.grey["michael-ir"]
    for method, variants in (("burt-adelson", [{}]), ("subband", [{"bands": 16}, {"bands": 4}])):
        trials = [trial(michael, method, at_ratio(michael, 8), **options) for options in variants]
        for options, run in zip(variants, trials, strict=True):
            what = f"{method}{_named(options)}: michael-ir at 1 bit/pixel, dB"
            yield Result(what, run.psnr, 30, str(run), at_least=True)
        yield from manners(method, trials)
    (out / "chang.md").write_text("\n".join(_table(classic(scenes, "lena"))) + "\n")


def _named(options: dict[str, int] | dict[str, str]) -> str:
    return "".join(f", {name}={value}" for name, value in options.items())


def _table(lena: Raster) -> Iterator[str]:
    def cell(run: Trial) -> str:
        return f"{8 / run.ratio:.3f} bit, {run.psnr:.2f} dB"

    yield "| Lena | 3 levels | with feedback | 1 bit/pixel | with feedback |"
    yield "| --- | --- | --- | --- | --- |"
    for options in _VARIANTS:
        cells = [
            cell(trial(lena, "burt-adelson", budget, feedback=feedback, **options, **quality))
            for budget, quality in ((None, {"levels": 3}), (at_ratio(lena, 8), {}))
            for feedback in ("off", "on")
        ]
        yield f"| {_named(options)[2:]} | {' | '.join(cells)} |"
    for modulo in ("off", "on"):
        yield f"\nLossless, modulo={modulo}: {trial(lena, 'burt-adelson', modulo=modulo)}"
