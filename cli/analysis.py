"""`skydrip derive` and `skydrip magnify`: what a picture's pyramid tells of it."""

import math
import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from skydrip.imaging.errors import InputError

from .options import Crs, Enhance, Legend, Nodata, PictureOut, Variable, read_options
from .output import Output
from .terminal import announce_compiling, say


def derive(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A picture or a measurement.")],
    output: PictureOut,
    threshold: Annotated[
        float | None,
        typer.Option(
            metavar="T",
            help="Ignore features whose contrast times their side is at most T.",
            show_default="19/255 of the range",
        ),
    ] = None,
    scales: Annotated[
        str, typer.Option(metavar="A..B", help="Keep only features of A to B pixels on a side.")
    ] = "1..",
    part: Annotated[
        Literal["gradient", "across", "down", "picture"],
        typer.Option(help="The gradient's size, a signed part of it, or the filtered picture."),
    ] = "gradient",
    pyramid: Annotated[
        Literal["smooth", "laplacian"], typer.Option(help="Overlapping nodes, or squares.")
    ] = "smooth",
    variable: Variable = None,
    crs: Crs = None,
    nodata: Nodata = None,
    legend: Legend = None,
) -> None:
    """Show fronts and cloud edges without the noise, or one band of scales."""
    from skydrip.codec import Clip, Frame
    from skydrip.codec.analysis import deriving
    from skydrip.imaging.display.orientation import north_up
    from skydrip.imaging.formats import open_scene
    from skydrip.imaging.formats.reading import raster_of
    from skydrip.imaging.formats.write.clip import MOVING

    sides = _parse_scales(scales)
    out = Output.checked(output, legend=legend)
    _check_apart([file], output)
    with open_scene(file, options=read_options(file, variable, crs, nodata)) as scene:
        deriving.check_derivable(scene.form)
        raster = raster_of(scene)
    if output.suffix.lower() in (".png", *MOVING):
        raster = north_up(raster)  # Across and down are then as the user sees them.
    result = deriving.derive(raster, threshold=threshold, scales=sides, part=part, pyramid=pyramid)
    written = out.write(Clip([Frame(result)].__iter__, 1))
    typer.echo(f"Wrote {output}: {written.words}")


def magnify(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="A picture, a video, or a loop's frames.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="OUT", help="A .png, .tif, .npy, .mp4 or .gif file."
        ),
    ],
    factor: Annotated[int, typer.Option(metavar="N", help="From 2 to 16.")] = 2,
    time: Annotated[bool, typer.Option(help="Give a loop N times as many frames, too.")] = True,
    pure: Annotated[
        bool, typer.Option("--pure", help="Use self-similarity even where it fits badly.")
    ] = False,
    variable: Variable = None,
    crs: Crs = None,
    nodata: Nodata = None,
    enhance: Enhance = None,
    legend: Legend = None,
) -> None:
    """Enlarge a picture or a loop by its self-similarity. The new detail is synthesised."""
    from skydrip.codec import magnify_clip
    from skydrip.imaging.formats import open_clip, write_clip

    look = Output.checked(output, enhance, legend).look
    _check_apart(files, output)
    with open_clip(files, options=read_options(files[0], variable, crs, nodata)) as clip:
        if clip.count > 1 and output.suffix.lower() == ".png":
            raise InputError(
                f"{output}: a .png holds one frame; end the name in .mp4, .gif, .tif or .npy"
            )
        for note in clip.notes:
            say(f"Note: {note}")
        announce_compiling()
        write_clip(magnify_clip(clip, factor, time=time, pure=pure), output, look)
    how = " in space and time" if time and clip.count > 1 else ""
    typer.echo(f"Wrote {output}: magnified {factor} times{how}; the new detail is synthesised")


def _parse_scales(text: str) -> tuple[float, float]:
    match = re.fullmatch(r"\s*([0-9]{0,9})\s*(?:(\.\.)\s*([0-9]{0,9})\s*)?", text)
    if not match or not (match[1] or match[3]):
        raise InputError(f"--scales {text!r} is not a range of pixels; write 4..32, 8.., ..2 or 16")
    low = int(match[1] or 1)
    return low, float(match[3] or math.inf) if match[2] else low


def _check_apart(files: list[Path], output: Path) -> None:
    if output.exists() and any(file.exists() and output.samefile(file) for file in files):
        raise InputError(f"{output}: this is the picture itself; name another file for the output")
