"""`skydrip encode` and `skydrip decode`: pictures to `.drip` files and back."""

from pathlib import Path
from typing import Annotated

import typer

from skydrip.codec.errors import DamagedError, InputError, SkydripError

from .options import Files, MaxError, PictureOut, only_file
from .terminal import announce_compiling, bound


def encode(
    files: Files,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT", help="A .drip file.")],
    max_bytes: Annotated[
        int | None, typer.Option("--bytes", metavar="N", min=0, help="Cap the file's size.")
    ] = None,
    max_error: MaxError = 0,
) -> None:
    """Make a .drip file: lossless, unless capped. Any start of it decodes."""
    from skydrip import codec
    from skydrip.codec.formats.writing import check_writable, writing

    file = only_file(files)
    check_writable(output)
    raster = codec.read_raster(file)
    if output.exists() and output.samefile(file):
        raise InputError(f"{output}: this is the picture itself; name another file for the output")
    announce_compiling()
    data = codec.encode(raster, max_bytes=max_bytes, max_error=max_error)
    with writing(output) as out:
        out.write(data)
    bits = 8 * len(data) / (raster.width * raster.height)
    typer.echo(f"Wrote {output}: {len(data):,} bytes, {bits:.3g} bits a pixel")


def decode(
    file: Annotated[Path, typer.Argument(metavar="IN.drip", help="Whole, or cut anywhere.")],
    output: PictureOut,
) -> None:
    """Turn a .drip file, or any start of one, into a picture."""
    from skydrip import codec
    from skydrip.codec.formats import check_output

    check_output(output)
    try:
        data = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}); check the path") from error
    announce_compiling()
    try:
        decoded = codec.decode(data)
    except SkydripError as error:
        raise type(error)(f"{file}: {error}") from error
    raster = decoded.raster
    codec.write_raster(raster, output)
    if decoded.damage:
        raise DamagedError(
            f"{file}: {decoded.damage}; {output} shows what came before, so get another copy"
        )
    quality = "approximate" if decoded.max_error is None else bound(decoded.max_error)
    cut = " (the file is cut short)" if decoded.cut else ""
    typer.echo(f"Wrote {output}: {raster.width} x {raster.height}, {quality}{cut}")
