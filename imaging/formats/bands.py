"""Several variables as the bands of one picture, each with its own calibration."""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ..errors import InputError
from ..meaning import Colours, Meaning
from ..raster import Samples, Scene
from .damage import printable
from .source import InputFile, Scan, Streamed, checked_spec


def joined_content(
    contents: list[Streamed | list[Scan]], names: list[str], source: InputFile
) -> Scene | list[Scan]:
    names = list(map(printable, names))
    series = [content for content in contents if isinstance(content, list)]
    if not series:
        return _joined(cast(list[Streamed], contents), names, source)
    times = {tuple(scan.time for scan in scans) for scans in series}
    if len(series) < len(contents) or len(times) > 1:
        raise InputError(
            "the variables do not have the same times; pick one time of each, as in 'A[0],B[0]'"
        )

    def scene(scans: tuple[Scan, ...]) -> Scene:
        return _joined([cast(Streamed, scan.open()) for scan in scans], names, source)

    return [Scan(scans[0].time, partial(scene, scans)) for scans in zip(*series, strict=True)]


def _joined(scenes: list[Streamed], names: list[str], source: InputFile) -> Streamed:
    first = scenes[0]
    for name, scene in zip(names, scenes, strict=True):
        if (scene.form[:2], scene.meaning.grid) != (first.form[:2], first.meaning.grid):
            raise InputError(
                f"'{names[0]}' and '{name}' are not on the same grid; make a picture of each"
            )
    dtype = np.result_type(*(scene.form.dtype for scene in scenes))
    if any(s.form.dtype.itemsize == 8 and s.form.dtype.kind != dtype.kind for s in scenes):
        raise InputError("no one type of sample holds all those variables; make a picture of each")
    owners = [
        (name, scene.meaning.band(channel))
        for name, scene in zip(names, scenes, strict=True)
        for channel in range(scene.form.channels)
    ]
    spec = checked_spec(first.form.width, first.form.height, len(owners), dtype)
    alike = len({scene.meaning.band(0).name for scene in scenes}) < len(scenes)
    bands = tuple(replace(band, name=name) if alike else band for name, band in owners)
    times = {scene.meaning.time for scene in scenes if scene.meaning.time}
    if len(times) > 1:
        source.note("the bands are of different times, and the picture has the earliest")

    def rows(top: int, bottom: int) -> Samples:
        blocks = [scene.rows(top, bottom).astype(scene.form.dtype) for scene in scenes]
        return np.concatenate(blocks, axis=2, dtype=dtype)

    meaning = Meaning(Colours.BANDS, bands, min(times, default=None), first.meaning.grid)
    return Streamed(spec, meaning, rows, max(scene.chunk_rows for scene in scenes))
