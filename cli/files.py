"""`skydrip encode` and `skydrip decode`: pictures to `.drip` files and back."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from skydrip.imaging.errors import DamagedError, InputError, SkydripError

from .options import (
    Crs,
    Enhance,
    Every,
    FileMethod,
    Files,
    FrameRange,
    Grey,
    Interval,
    Legend,
    Mask,
    MaxError,
    MethodOptions,
    Nodata,
    PictureOut,
    Prefer,
    Rate,
    Start,
    Variable,
    VideoSize,
    clip_options,
    parse_frames,
    parse_rules,
    parse_settings,
)
from .output import Output
from .terminal import announce_compiling, bound, say

if TYPE_CHECKING:
    from skydrip.codec import Clip, Frame

_STREAMING: tuple[Literal["auto", "wavelet", "palette"], ...] = ("auto", "wavelet", "palette")
_MASKED = "laplacian", "smooth"


def encode(
    files: Files,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT", help="A .drip file.")],
    max_bytes: Annotated[
        int | None, typer.Option("--bytes", metavar="N", min=0, help="Cap the file's size.")
    ] = None,
    max_error: MaxError = 0,
    prefer: Prefer = None,
    mask: Mask = None,
    variable: Variable = None,
    crs: Crs = None,
    nodata: Nodata = None,
    method: FileMethod = "auto",
    option: MethodOptions = None,
    start: Start = None,
    interval: Interval = None,
    size: VideoSize = None,
    rate: Rate = None,
    grey: Grey = False,
) -> None:
    """Make a .drip file: lossless, unless capped. Any start of it decodes."""
    from skydrip import codec
    from skydrip.codec.files.clipfile import ClipFile
    from skydrip.imaging.formats.write.raster import check_writable, writing

    settings = parse_settings(option)
    _check_method(method, settings, max_error)
    if method in _MASKED and mask:
        settings["mask"], mask = str(mask), None
    if (rules := parse_rules(prefer, mask)) and method not in _STREAMING:
        raise InputError(f"{method} takes no such rule; leave out --method, or --prefer and --mask")
    check_writable(output)
    if output.exists() and any(file.exists() and output.samefile(file) for file in files):
        raise InputError(f"{output}: this is the picture itself; name another file for the output")
    reading = clip_options(
        files,
        variable=variable,
        crs=crs,
        nodata=nodata,
        start=start,
        interval=interval,
        size=size,
        rate=rate,
        grey=grey,
    )
    pixels: list[int] = []  # It has the count for each frame.

    def counted() -> Iterator["Frame"]:
        pixels.clear()
        for frame in clip.frames():
            pixels.append(frame.scene.form.width * frame.scene.form.height)
            yield frame

    with codec.open_clip(files, options=reading) as clip:
        for note in clip.notes:
            say(f"Note: {note}")
        announce_compiling()
        source = replace(clip, frames=counted)
        if method in _STREAMING:
            data = codec.encode(
                source, max_bytes=max_bytes, max_error=max_error, method=method, prefer=rules
            )
        else:
            data = _encode_by(method, source, max_bytes, settings)
    is_loop = method in _STREAMING and len(pixels) > 1
    if is_loop and (left_out := len(pixels) - ClipFile(data).count) > 0:
        say(f"Note: the oldest {left_out:,} of {len(pixels):,} frames are left out; raise --bytes")
        del pixels[:left_out]
    with writing(output) as out:
        out.write(data)
    frames = f"{len(pixels):,} frames in " * (len(pixels) > 1)
    bits = 8 * len(data) / sum(pixels)
    typer.echo(f"Wrote {output}: {frames}{len(data):,} bytes, {bits:.3g} bits a pixel")


def _check_method(method: str, settings: dict[str, str], max_error: float) -> None:
    from skydrip.codec.methods import available

    if method in _STREAMING:
        if settings:
            raise InputError(f"--method {method} has no options; leave out --option")
    elif method not in available():
        names = ", ".join([*_STREAMING, *available()])
        raise InputError(f"there is no method {method!r}; choose from {names}")
    elif max_error:
        raise InputError(f"{method} cannot bound its error; leave out --max-error or --method")


def _encode_by(method: str, clip: "Clip", max_bytes: int | None, settings: dict[str, str]) -> bytes:
    from skydrip.codec.methods import container

    encoded = container.encode(clip, method, max_bytes=max_bytes, options=settings)
    if encoded.note:
        say(f"Note: {encoded.note}")
    return encoded.data


def decode(
    file: Annotated[Path, typer.Argument(metavar="IN.drip", help="Whole, or cut anywhere.")],
    output: PictureOut,
    frames: FrameRange = None,
    every: Every = 1,
    enhance: Enhance = None,
    legend: Legend = None,
    option: MethodOptions = None,
) -> None:
    """Turn a .drip file, or any start of one, into a picture or a loop."""
    from skydrip.codec.api import open_file

    out = Output.checked(output, enhance, legend)
    wanted = out.needs(parse_frames(frames, every))
    try:
        data = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}); check the path") from error
    announce_compiling()
    try:
        decoded = open_file(data, parse_settings(option))
        clip = decoded.clip(wanted)
    except SkydripError as error:
        raise type(error)(f"{file}: {error}") from error
    spec, _, contents = out.write(clip)
    if decoded.damage:
        raise DamagedError(
            f"{file}: {decoded.damage}; {output} shows what came before, so get another copy"
        )
    quality = "approximate" if decoded.max_error is None else bound(decoded.max_error, spec)
    cut = " (the file is cut short)" if decoded.cut else ""
    typer.echo(f"Wrote {output}: {contents}, {quality}{cut}")
