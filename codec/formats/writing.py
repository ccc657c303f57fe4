"""Write a raster in the format that the file's suffix names."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..errors import InputError
from ..raster import Raster
from . import png, tiff

Writer = Callable[[Raster, BinaryIO], None]


def _write_npy(raster: Raster, file: BinaryIO) -> None:
    np.save(file, raster.samples, allow_pickle=False)


WRITERS: dict[str, Writer] = {
    ".png": png.write,
    ".tif": tiff.write,
    ".tiff": tiff.write,
    ".npy": _write_npy,
}


def check_output(path: Path) -> None:
    """Raise now, before any airtime is spent, the `InputError` that writing to `path` would."""
    _writer(path)
    check_writable(path)


def check_writable(path: Path) -> None:
    with _draft(path) as draft:
        draft.touch()  # Only trying tells: permission bits miss ACLs and read-only discs.


def write_raster(raster: Raster, path: Path) -> None:
    """Write every sample as it is. The file appears whole, or an older one stays untouched."""
    write = _writer(path)
    with writing(path) as file:
        write(raster, file)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is whole."""
    with _draft(path) as draft:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def _writer(path: Path) -> Writer:
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"{path}: unknown output format; end the name in {', '.join(WRITERS)}")
    return WRITERS[path.suffix.lower()]


@contextlib.contextmanager
def _draft(path: Path) -> Iterator[Path]:
    """A passing name beside `path`. Not from `tempfile`, whose files only their owner may read."""
    draft = path.with_name(f".skydrip-{os.urandom(6).hex()}.part")
    try:
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}; create it first")
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file")
        yield draft
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{path}: cannot be written ({cause}); choose another place") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
