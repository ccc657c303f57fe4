"""Write a raster in the format that the file's suffix names."""

import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from skydrip.imaging.display import Look, for_eyes
from skydrip.imaging.errors import InputError
from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import Raster

from ..pictures.png import check_sides
from ..pictures.png_samples import encode_png16

Writer = Callable[[Raster, BinaryIO], None]

_PLAIN = Look()


def _write_png(raster: Raster, file: BinaryIO) -> None:
    samples = raster.samples
    if raster.channels == 1:
        samples = samples.reshape(raster.height, raster.width)
    if samples.dtype == np.uint8:
        from PIL import Image

        Image.fromarray(samples).save(file, "PNG")
    else:
        check_sides(raster.width, raster.height)
        file.write(encode_png16(samples))


def _write_tiff(raster: Raster, file: BinaryIO) -> None:
    # GDAL is slow to load, and an ordinary picture does not need it.
    ordinary = raster.channels <= 4 and raster.samples.dtype in (np.uint8, np.uint16)
    if not ordinary or replace(raster.meaning, stretch=None, stretches=()) != Meaning():
        from .geotiff import write_geotiff

        write_geotiff(raster, file)
        return
    import tifffile

    tifffile.imwrite(
        file,
        raster.samples[:, :, 0] if raster.samples.shape[2:] == (1,) else raster.samples,
        photometric="rgb" if raster.channels >= 3 else "minisblack",
        planarconfig="contig" if raster.channels > 1 else None,
        extrasamples=["unassalpha"] if raster.channels in (2, 4) else None,
        compression="adobe_deflate",
        predictor=True,
        metadata=None,
    )


def _write_npy(raster: Raster, file: BinaryIO) -> None:
    np.save(file, raster.samples, allow_pickle=False)


WRITERS: dict[str, Writer] = {
    ".png": _write_png,
    ".tif": _write_tiff,
    ".tiff": _write_tiff,
    ".npy": _write_npy,
}


def check_output(path: Path, look: Look = _PLAIN) -> None:
    """Raise now, before any airtime is spent, the `InputError` that writing to `path` would."""
    _writer(path, look)
    check_writable(path)


def check_writable(path: Path) -> None:
    with _temporary_beside(path) as temporary:
        temporary.touch()  # Only trying tells: permission bits miss ACLs and read-only discs.


def write_raster(raster: Raster, path: Path, look: Look = _PLAIN) -> None:
    """Write every sample as it is, except that a PNG is a picture for display.

    The file appears whole, or an older one stays untouched.
    """
    write = _writer(path, look)
    if write is _write_png:
        raster = for_eyes(raster, look)
    with writing(path) as file:
        write(raster, file)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` once it is whole."""
    with replacing(path) as temporary, temporary.open("wb") as file:
        yield file


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Do as `writing` does, for a library that wants a file's name."""
    with _temporary_beside(path) as temporary:
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        temporary.replace(path)


def _writer(path: Path, look: Look) -> Writer:
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"{path}: unknown output format; end the name in {', '.join(WRITERS)}")
    write = WRITERS[path.suffix.lower()]
    if (look.enhance or look.legend) and write is not _write_png:
        raise InputError(f"{path}: enhancements and legends are for eyes; end the name in .png")
    return write


@contextlib.contextmanager
def _temporary_beside(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`.

    `tempfile` would not do, since only their owner may read its files.
    """
    temporary = path.with_name(f".skydrip-{os.urandom(6).hex()}.part")
    try:
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}; create it first")
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file")
        yield temporary
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{path}: cannot be written ({cause}); choose another place") from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
