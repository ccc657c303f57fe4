"""A variable of a NetCDF or HDF5 file as a scene for each of its times."""

from dataclasses import replace
from functools import partial

from skydrip.imaging.errors import InputError
from skydrip.imaging.raster import Scene

from ..bands import joined_content
from ..source import InputFile, Scan, Streamed, check_count
from .axes import layout_of
from .choice import choose_indices, choose_variable, wanted_names
from .mapping import mapping_of
from .scene import archive_scene
from .time import is_time, time_of
from .variables import Archive

RUNNING = ":"  # Among the indices in brackets, it marks the dimension that makes the frames.


def archive_content(archive: Archive, source: InputFile) -> Scene | list[Scan]:
    names = wanted_names(archive, source.options.variable)
    contents = [
        _content(archive, replace(source, options=replace(source.options, variable=name)))
        for name in names
    ]
    return (
        contents[0] if len(names) == 1 else joined_content(contents, list(map(str, names)), source)
    )


def _content(archive: Archive, source: InputFile) -> Streamed | list[Scan]:
    if not source.takes_frames:
        return archive_scene(archive, source)
    variable, indices = choose_variable(archive, source.options.variable)
    layout = layout_of(archive, variable, projected=mapping_of(archive, variable) is not None)
    picture = (layout.rows, layout.columns, layout.channels)
    long = [n for n, length in enumerate(variable.shape) if length > 1 and n not in picture]
    if indices is None and any(times := [is_time(archive, variable, place) for place in long]):
        indices = ",".join(RUNNING if n == times.index(True) else "0" for n in range(len(long)))
        if len(long) > 1:
            try:
                choose_indices(variable, layout, None)
            except InputError as error:
                raise InputError(f"{error}, or a loop with [{indices}]") from None
    if indices is None or indices.count(RUNNING) != 1:
        return archive_scene(archive, source)

    def step(number: int) -> str:
        return indices.replace(RUNNING, str(number))

    def scene(number: int) -> Streamed:
        options = replace(source.options, variable=f"{variable.path}[{step(number)}]")
        return archive_scene(archive, replace(source, options=options))

    first = choose_indices(variable, layout, step(0))
    try:
        second = choose_indices(variable, layout, step(1))
    except InputError:  # There is only one time.
        return scene(0)
    [place] = (place for place in first if first[place] != second[place])
    spec = scene(0).form
    check_count(variable.shape[place], spec.width * spec.height)
    return [
        Scan(time_of(archive, variable, first | {place: number}, source), partial(scene, number))
        for number in range(variable.shape[place])
    ]
