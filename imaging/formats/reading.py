"""Open a picture file of any known format, as a scene or as a raster."""

import math
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, cast

import numpy as np

from ..errors import InputError
from ..geo.crs import checked_crs, crs_text
from ..geo.transform import fits_degrees
from ..meaning import Band, Grid, Meaning
from ..raster import MAX_BYTES, Raster, RasterSpec, Samples, Scene
from .damage import decoding, labelled
from .metadata.world import read_world_file, sidecar_of, world_transform
from .options import ReadOptions
from .plausibility import check_scene
from .recognition import START_BYTES, recognise
from .source import Content, InputFile, as_fills
from .unpacking import compression_of, plain_name, unpack

DEFAULTS = ReadOptions()


@dataclass(frozen=True)
class Opened:
    """What a reader found in a file."""

    content: Content
    name: str
    kind: str
    options: ReadOptions
    notes: list[str]  # They come from the reader and from the checks.

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Explain and label the failures of any use of the content."""
        with labelled(self.name), decoding(self.kind):
            yield

    def scene(self, stored: Scene, is_checked: bool = False) -> "FileScene":
        """Apply the options to a scene, and check it unless that has been done.

        The check may add to the notes.
        """
        with self.guard():
            grid, bands = _grid(stored, self.options), _bands(stored, self.options.nodata)
            meaning = replace(stored.meaning, grid=grid, bands=bands)
            notes = [] if is_checked else check_scene(stored, meaning)
        self.notes.extend(note for note in notes if note not in self.notes)
        return FileScene(stored, meaning, self)


@dataclass(frozen=True)
class FileScene:
    """A reader's scene, with the user's options in its meaning and a label on its failures."""

    stored: Scene
    meaning: Meaning
    file: Opened

    @property
    def form(self) -> RasterSpec:
        return self.stored.form

    def strips(self) -> Iterator[Samples]:
        strips = self.stored.strips()
        while True:
            with self.file.guard():
                strip = next(strips, None)
            if strip is None:
                return
            yield strip


@contextmanager
def open_scene(
    path: Path, label: str | None = None, options: ReadOptions = DEFAULTS
) -> Iterator[Scene]:
    """Open the picture in a file, to be read in strips. No other file is looked at.

    Every failure, now or in a strip, is an `InputError` that starts with `label`, or with the
    path if that is None.
    """
    with ExitStack() as cleanup:
        yield _open(path, label, options, cleanup)


def read_raster(path: Path, label: str | None = None, options: ReadOptions | None = None) -> Raster:
    """Read the whole picture that `open_scene` gives.

    With no options, a world file beside it is used.
    """
    options = options or ReadOptions(world=find_world_file(path))
    with ExitStack() as cleanup:
        scene = _open(path, label, options, cleanup)
        try:
            return raster_of(scene)
        except MemoryError:
            with scene.file.guard():
                raise


def raster_of(scene: Scene) -> Raster:
    width, height, channels, dtype = scene.form
    stored = scene.stored if isinstance(scene, FileScene) else scene
    if isinstance(stored, Raster):
        samples = stored.samples.reshape(height, width, channels)
    else:
        samples, top = np.empty((height, width, channels), dtype), 0
        for strip in scene.strips():
            samples[top : top + len(strip)] = strip
            top += len(strip)
    samples = samples[:, :, 0] if channels == 1 else samples
    # All sources get one memory layout, since numba compiles anew for each that it meets.
    return Raster(np.require(samples, requirements=["C_CONTIGUOUS", "WRITEABLE"]), scene.meaning)


def find_world_file(*paths: Path) -> str | None:
    """Return the text of the world file beside pictures, if they need one.

    Use it only for a user's own files.
    """
    texts = [_world_file_of(path) for path in paths]
    for path, text in zip(paths, texts, strict=True):
        if (text or "").split() != (texts[0] or "").split():
            raise InputError(
                f"{paths[0]} and {path} do not have the same world file; "
                "give each a copy, or upload them one at a time with --append"
            )
    return next(iter(texts), None)


def _world_file_of(path: Path) -> str | None:
    if (sidecar := sidecar_of(path.parent / plain_name(path.name))) is None:
        return None
    # As in GDAL, a file's own grid comes first: "storm.wld" may be meant for another "storm".
    with suppress(InputError), ExitStack() as cleanup:
        if cast(Scene, open_file(path, "", DEFAULTS, cleanup).content).meaning.grid:
            return None
    return read_world_file(sidecar)


def _open(path: Path, label: str | None, options: ReadOptions, cleanup: ExitStack) -> FileScene:
    opened = open_file(path, str(path) if label is None else label, options, cleanup)
    return opened.scene(cast(Scene, opened.content))


def open_file(
    path: Path, name: str, options: ReadOptions, cleanup: ExitStack, takes_frames: bool = False
) -> Opened:
    with labelled(name):
        file = cleanup.enter_context(ordinary_file(path))
        if compression := compression_of(file):
            path = _unpacked(file, compression, cleanup)
            file = cleanup.enter_context(path.open("rb"))
        kind, _, read = recognise(file.read(START_BYTES))
        file.seek(0)
        source = InputFile(kind, path, file, options, cleanup, takes_frames)
        with decoding(kind):
            content = read(source)
    return Opened(content, name, kind, options, source.notes)


def ordinary_file(path: Path) -> BinaryIO:
    if not stat.S_ISREG(path.stat().st_mode):  # Opening a pipe could wait for ever.
        raise OSError
    return path.open("rb")


def _unpacked(file: BinaryIO, compression: str, cleanup: ExitStack) -> Path:
    try:
        folder = TemporaryDirectory(prefix="skydrip-", ignore_cleanup_errors=True)
        path = Path(cleanup.enter_context(folder), "unpacked")
        unpack(file, compression, path, MAX_BYTES, "unpack it yourself, and give the file inside")
    except OSError as error:
        raise InputError(
            f"it cannot be unpacked ({error.strerror}); make room in the folder that TMPDIR names"
        ) from error
    return path


def _grid(scene: Scene, options: ReadOptions) -> Grid | None:
    grid = scene.meaning.grid
    crs = grid.crs if grid else ""
    if options.crs is not None:
        crs = crs_text(checked_crs(options.crs))
    if options.world is not None:
        transform = world_transform(options.world)
        if not crs and fits_degrees(transform, scene.form.width, scene.form.height):
            crs = "EPSG:4326"
        return Grid(crs, transform)
    if crs and not grid:
        raise InputError("nothing says where the pixels lie in that projection; add a world file")
    return grid and Grid(crs, grid.transform)


def _bands(scene: Scene, nodata: float | None) -> tuple[Band, ...]:
    if nodata is None or not math.isfinite(nodata):
        return scene.meaning.bands
    if not (added := as_fills([nodata], scene.form.dtype)):
        raise InputError(
            f"no {scene.form.dtype} sample can be {nodata:g}; give --nodata as the file stores it"
        )
    return tuple(
        replace(band, fills=tuple(dict.fromkeys(band.fills + added)))
        for band in scene.meaning.bands or (Band(),)
    )
