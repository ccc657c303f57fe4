"""Where `get` and `decode` put a picture, and what they say of it."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from skydrip.imaging.libraries import require
from skydrip.protocol.age import dated
from skydrip.protocol.failures import printable

if TYPE_CHECKING:
    from skydrip.codec import Clip, Frame, Look
    from skydrip.codec.progression.view import Frames
    from skydrip.imaging.raster import RasterSpec

# These outputs need libraries that a slim install lacks.
_LIBRARIES = {".mp4": ("av",), **dict.fromkeys((".tif", ".tiff"), ("rasterio", "tifffile"))}


class Written(NamedTuple):
    spec: "RasterSpec"  # It is the last frame's.
    frames: int
    words: str


class Output(NamedTuple):
    path: Path
    look: "Look"

    @classmethod
    def checked(
        cls, path: Path, enhance: str | None = None, legend: bool | None = None
    ) -> "Output":
        """Raise now, before any airtime is spent, if the file could not be written."""
        from skydrip.codec import Look
        from skydrip.imaging.formats import check_clip_output

        look = Look(enhance, legend)
        check_clip_output(path, look)
        suffix = path.suffix.lower()
        require(f"writing a {suffix} file", *_LIBRARIES.get(suffix, ()))
        return cls(path, look)

    def needs(self, frames: "Frames") -> "Frames":
        """Narrow the frames to fetch.

        A .png shows only the last, so the rest would waste airtime.
        """
        stop = frames[1]
        return ((stop or 0) - 1, stop, 1) if self.path.suffix.lower() == ".png" else frames

    def write(self, clip: "Clip") -> "Written":
        from skydrip.codec import Clip, write_clip
        from skydrip.imaging.display.orientation import orientation_of

        ends: list[Frame] = []
        count = 0

        def counted() -> Iterator["Frame"]:
            nonlocal count
            for frame in clip.frames():
                ends[1:], count = [frame], count + 1
                yield frame

        write_clip(Clip(counted, clip.count, clip.video), self.path, self.look)
        first, last = ends[0], ends[-1]
        spec = last.scene.form
        frames = f"{count:,} frames of " if count > 1 else ""
        width, height = spec.width, spec.height
        if not self._keeps_samples and orientation_of(last.scene.meaning.grid).transposed:
            width, height = height, width  # It is turned so that north is up.
        return Written(spec, count, f"{frames}{width} x {height}{self._contents(first, last)}")

    @property
    def _keeps_samples(self) -> bool:
        """Whether the file has the stored numbers, and not a picture for display."""
        return self.path.suffix.lower() in (".npy", ".tif", ".tiff")

    def _contents(self, first: "Frame", last: "Frame") -> str:
        """Word what the file holds and its time, as clauses to follow its size.

        There may be none.
        """
        from skydrip.imaging.display.units import quantity_of, unit_of

        band = last.scene.meaning.band(0)
        if not self._keeps_samples:
            name, unit = quantity_of(band), unit_of(band)
        else:
            packed = (band.scale, band.offset) != (1, 0)
            name, unit = f"packed {band.name or 'values'}" if packed else band.name, band.units
        clauses = [name if unit in ("", "1") else f"{name or 'values'} in {unit}"]
        start, end = first.scene.meaning.time, last.scene.meaning.time
        if latest := end or start:
            since = f"{start:%Y-%m-%d %H:%M} to " if start and start != latest else ""
            clauses.append(since + dated(latest))
        elif first is not last and first.at is not None and last.at is not None:
            clauses.append(f"{(last.at + (last.lasts or 0) - first.at) / 1000:g} s")
        return "".join(f", {printable(clause)}" for clause in clauses if clause)
