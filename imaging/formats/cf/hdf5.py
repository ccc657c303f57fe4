"""HDF5 and NetCDF-4, through h5py alone, so that what is checked is what is read."""

from contextlib import ExitStack
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.raster import Samples

from ..damage import printable
from ..metadata.attributes import LONGEST_ATTRIBUTE, NO_ATTRIBUTES, Attributes
from ..options import ReadOptions
from ..probe import probe_in_subprocess
from ..source import Content, InputFile
from .odim import in_cf_terms, is_odim
from .series import archive_content
from .variables import MOST_VARIABLES, Archive, Index, Variable

# These are deflate, shuffle, Fletcher-32, szip, n-bit, scale-offset and LZF. Any other is a
# plugin's code.
BUILT_IN_FILTERS = (1, 2, 3, 4, 5, 6, 32_000)
NETCDF_MARKS = ("_Netcdf4Dimid", "_Netcdf4Coordinates")
ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
SHORTEST_FILE = 96

Node = Any  # A group or a dataset: h5py has no types.


def read(source: InputFile) -> Content:
    source.require(SHORTEST_FILE)
    for library in ("h5py", "pyproj", "cftime"):  # A forked child then need not load them too.
        import_module(library)
    # One wrong byte among the attributes can crash HDF5.
    wanted = source.options, source.takes_frames
    probe_in_subprocess(source.kind, partial(_try_structure, source.kind, source.path, *wanted))
    return _content(source)


def _try_structure(kind: str, path: Path, options: ReadOptions, takes_frames: bool) -> None:
    with path.open("rb") as file, ExitStack() as cleanup:
        _content(InputFile(kind, path, file, options, cleanup, takes_frames, is_probe=True))


def _content(source: InputFile) -> Content:
    import h5py

    # Strips follow the chunks, so no cache is needed. HDF5 gets no path from which to look for
    # other files.
    file = source.cleanup.enter_context(h5py.File(source.file, "r", rdcc_nbytes=0))
    datasets = _datasets(file)
    paths = {dataset.id: path for path, dataset in datasets.items()}
    is_netcdf = "_NCProperties" in file.attrs or any(
        mark in dataset.attrs for dataset in datasets.values() for mark in NETCDF_MARKS
    )
    variables = {
        path: Variable(
            path,
            _dimensions(dataset, paths),
            dataset.shape,
            dataset.dtype,
            dataset.chunks,
            _attributes(dataset),
            lambda index, dataset=dataset: _fetch(dataset, index),  # type: ignore[misc]
            is_netcdf,
        )
        for path, dataset in datasets.items()
        if _holds_numbers(dataset)
    }
    archive = Archive(variables, _attributes(file), partial(_group_attributes, file))
    return archive_content(in_cf_terms(archive) if is_odim(archive) else archive, source)


def _group_attributes(file: Node, path: str) -> Attributes:
    """Return a group's attributes.

    No link leads to another file, or `_datasets` would have refused it.
    """
    group = file.get(path)
    return NO_ATTRIBUTES if group is None else _attributes(group)


def _datasets(file: Node) -> dict[str, Node]:
    """Return the datasets by path.

    Only hard links are followed. A soft one is another name for what a hard one leads to.
    """
    import h5py

    links: list[tuple[bytes, int]] = []

    def note(path: bytes, info: Node) -> bool | None:
        links.append((path, info.type))
        return len(links) > MOST_VARIABLES or None  # Anything but None ends the visit.

    if file.id.links.visit(note, info=True):
        raise LimitError(
            f"the file has over {MOST_VARIABLES:,} variables; save the one you want by itself"
        )
    datasets = {}
    for stored_path, link in links:
        path = stored_path.decode(errors="replace")
        if link not in (h5py.h5l.TYPE_HARD, h5py.h5l.TYPE_SOFT):
            raise _elsewhere(path, "an external link")
        if link == h5py.h5l.TYPE_HARD and isinstance(node := file[stored_path], h5py.Dataset):
            if node.is_virtual:
                raise _elsewhere(path, "a virtual dataset")
            if node.external:
                raise _elsewhere(path, "in external storage")
            datasets[path] = node
    return datasets


def _elsewhere(path: str, what: str) -> InputError:
    return InputError(
        f"'{printable(path)}' is {what}, and other files are never read; "
        "save the data into one file"
    )


def _holds_numbers(dataset: Node) -> bool:
    try:
        numeric = dataset.shape is not None and dataset.dtype.kind in "biufc"
    except (TypeError, ValueError):  # NumPy has no such type.
        return False
    return numeric and not _attributes(dataset).text("NAME").startswith(ONLY_A_DIMENSION)


def _attributes(node: Node) -> Attributes:
    def get(name: str) -> object:
        if name not in node.attrs:
            return None
        stored = node.attrs.get_id(name)
        count = stored.get_space().get_simple_extent_npoints()
        if not 0 < count * stored.get_type().get_size() <= LONGEST_ATTRIBUTE:
            return None
        try:
            return node.attrs[name]
        except TypeError:  # NumPy has no such type.
            return None

    return Attributes(get)


def _dimensions(dataset: Node, paths: dict[object, str]) -> tuple[str, ...]:
    attributes = _attributes(dataset)
    if dataset.ndim == 1 and attributes.text("CLASS") == "DIMENSION_SCALE":
        return (paths[dataset.id],)
    scales: Any = attributes.get("DIMENSION_LIST")
    if scales is None or len(scales) != dataset.ndim:
        return ("",) * int(dataset.ndim)
    try:
        return tuple(paths[dataset.file[scale[0]].id] if len(scale) else "" for scale in scales)
    except (KeyError, ValueError, TypeError):  # Copying a dataset leaves its references behind.
        return ("",) * int(dataset.ndim)


def _fetch(dataset: Node, index: Index) -> Samples:
    pipeline = dataset.id.get_create_plist()
    for step in range(pipeline.get_nfilters()):
        if (code := pipeline.get_filter(step)[0]) not in BUILT_IN_FILTERS:
            raise InputError(
                f"the samples need a filter plugin (number {code}), and none is ever loaded; "
                "save them with deflate"
            )
    samples: Samples = dataset[index]
    return samples
