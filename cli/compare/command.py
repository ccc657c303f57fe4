"""`skydrip compare`: the best picture that each codec gives for so many bytes."""

import contextlib
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skydrip.imaging.errors import InputError, SkydripError
from skydrip.protocol.failures import printable

from ..options import Nodata, Variable, parse_region, read_options
from ..terminal import announce_compiling, say

if TYPE_CHECKING:
    from .report import Report
    from .trials import Codec

_SHEET, _PLOT, _RESULTS = "sheet.png", "plot.png", "results.json"


def compare(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="One picture.")],
    budget: Annotated[
        int, typer.Option("--bytes", metavar="N", min=1, max=1 << 32, help="Cap each file's size.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="DIR", help="For the results.", show_default="NAME-compare"
        ),
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="CODEC", help="Run just this one. Repeatable.")
    ] = None,
    points: Annotated[
        int, typer.Option(metavar="K", min=1, max=9, help="Sizes in the plot, an octave apart.")
    ] = 3,
    region: Annotated[
        str | None, typer.Option(metavar="X,Y,W,H", help="Compare on this part alone.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    variable: Variable = None,
    nodata: Nodata = None,
) -> None:
    """Find the best picture for so many bytes: ours, the papers', JPEG, WebP, JPEG 2000, AVIF."""
    from skydrip.imaging.formats import open_scene

    from .report import Report, file_name
    from .trials import codecs, source_of

    part, chosen = None if region is None else parse_region(region), codecs(only)
    with open_scene(file, options=read_options(file, variable, None, nodata)) as scene:
        report = Report(source_of(scene, part), budget)
    folder = output or Path(f"{file.stem}-compare")
    _prepare(folder, file, chosen)
    announce_compiling()
    _run_at_budget(report, chosen, folder)
    if not as_json:
        typer.echo("\n".join(report.table()))
    _run_at_other_sizes(report, points)
    results = json.dumps(report.as_json(), indent=2)
    _write_results(report, results, printable(file.name), folder)
    if as_json:
        typer.echo(results)
    best = file_name(report.ranked[0])
    say(f"Wrote {folder}: {_SHEET}, {_PLOT}, {_RESULTS} and each file. The best by PSNR is {best}")


def _prepare(folder: Path, file: Path, chosen: list["Codec"]) -> None:
    from skydrip.imaging.formats.write.raster import check_writable

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made a folder ({error.strerror}); name another with -o"
        ) from error
    for name in (_SHEET, _PLOT, _RESULTS, *(codec.name + codec.suffix for codec in chosen)):
        check_writable(path := folder / name)
        if path.exists() and path.samefile(file):
            raise InputError(f"{path}: this is the picture itself; name another folder with -o")


def _with_progress(tasks: list[tuple["Codec", int]]) -> Iterator[tuple["Codec", int]]:
    """Yield the tasks, and show a bar on a terminal or a line for each task in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), "{task.description}"
    console, logged = Console(stderr=True), not sys.stderr.isatty()
    with Progress(*columns, console=console, transient=True, disable=logged) as progress:
        bar = progress.add_task("", total=len(tasks))
        for done, (codec, budget) in enumerate(tasks):
            doing = f"{codec.name} at {budget:,} bytes"
            progress.update(bar, completed=done, description=doing)
            if logged:
                say(f"{done + 1}/{len(tasks)} {doing}")
            yield codec, budget


def _run_at_budget(report: "Report", chosen: list["Codec"], folder: Path) -> None:
    """Run each codec at the budget, and write its file and the contact sheet."""
    from skydrip.imaging.formats.write.raster import writing

    from .report import caption, file_name
    from .sheet import contact_sheet, tile
    from .trials import attempt, warm_up

    source, tiles = report.source, {}
    for codec, budget in _with_progress([(codec, report.budget) for codec in chosen]):
        warm_up(codec, source, budget)
        try:
            trial, picture = attempt(codec, source, budget)
        except SkydripError as error:
            report.refusals[codec.name] = str(error).partition("; leave out --method")[0]
            continue
        if report.has(trial.data):  # Wavelets are what the streaming codec chose by itself.
            continue
        report.trials.append(trial)
        tiles[codec.name] = tile(picture, source.raster)
        with writing(folder / file_name(trial)) as out:
            out.write(trial.data)
    if not report.trials:
        name, reason = next(iter(report.refusals.items()))
        raise InputError(f"no codec gives a picture ({name}: {reason}); change --bytes or --only")
    shown = [(caption(trial), tiles[trial.codec.name]) for trial in report.ranked]
    original = f"source\n{source.raster.width} x {source.raster.height}"
    with writing(folder / _SHEET) as out:
        contact_sheet([(original, tile(source.raster, source.raster)), *shown]).save(out, "PNG")


def _run_at_other_sizes(report: "Report", points: int) -> None:
    from .trials import attempt

    octaves = range(-(points // 2), (points + 1) // 2)
    sizes = sorted({int(report.budget * 2.0**octave) for octave in octaves} - {0, report.budget})
    tasks = [(trial.codec, size) for trial in report.ranked for size in sizes]
    for codec, size in _with_progress(tasks):
        with contextlib.suppress(SkydripError):  # Its curve starts at a larger size.
            report.trials.append(attempt(codec, report.source, size)[0])


def _write_results(report: "Report", results: str, title: str, folder: Path) -> None:
    from skydrip.imaging.formats.write.raster import writing

    from .plot import write_plot

    with writing(folder / _RESULTS) as out:
        out.write(f"{results}\n".encode())
    with writing(folder / _PLOT) as out:
        write_plot(report.curves, report.budget, title, out)
