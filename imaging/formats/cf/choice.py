"""Which variable of a file is the picture, and which of its times or levels."""

import posixpath
import re

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.raster import MAX_CHANNELS

from ..damage import printable
from ..source import listing, whole_number
from .axes import LATITUDE, LONGITUDE, Layout, direction_of
from .variables import Archive, Variable

IMAGERY = ("Rad", "CMI")  # These are the names in the ABI's Level 1b and Level 2 products.
_SUPPORTING = re.compile(
    r"dqf(_.*)?|qc|qa|qind|.*quality.*|.*_(qc|qf|bnds|bounds)|palette", re.IGNORECASE
)


def wanted_names(archive: Archive, wanted: str | None) -> list[str | None]:
    """Split `--variable` into the names of a picture's bands, at commas outside brackets."""
    if not wanted or re.sub(r"\[[^\[\]]*\]$", "", wanted.strip().lstrip("/")) in archive.variables:
        return [wanted]
    names = [name.strip() for name in re.split(r",(?![^\[\],]*(?:,[^\[\],]*){0,32}\])", wanted)]
    if len(names) > MAX_CHANNELS:
        raise LimitError(f"--variable names over {MAX_CHANNELS} bands; keep those that you need")
    if len(names) > 1 and not all(names):
        raise InputError("--variable has a comma with no name beside it; write A,B,C")
    return [*names]


def choose_variable(archive: Archive, wanted: str | None) -> tuple[Variable, str | None]:
    """Return the variable, and what stood in brackets after its name."""
    grids = [variable for variable in archive.variables.values() if len(variable.shape) >= 2]
    if not grids:
        raise InputError("the file holds no grid of numbers; give one with rows and columns")
    name, indices = (wanted or "").strip().lstrip("/"), None
    if name not in archive.variables and name.endswith("]") and "[" in name:
        name, _, indices = name[:-1].rpartition("[")
    if name := name.strip():
        found = (
            [grid for grid in grids if grid.path == name]
            or [grid for grid in grids if grid.name == name]
            or [grid for grid in grids if name.lower() in _spellings(grid)]
        )
    else:
        found = _obvious(archive, grids)
    if len(found) == 1:
        return found[0], indices
    cause = f"{len(found)} grids" if found else f"no grid '{printable(name)}'"
    names = listing(
        [
            f"{grid.path} ({grid.quantity})" if grid.quantity else grid.path
            for grid in found or grids
        ]
    )
    if len(found) > 1 and not name:
        cause += ", of which several can be joined as A,B"
    raise InputError(f"the file has {cause}; pick one with --variable: {names}")


def _spellings(grid: Variable) -> list[str]:
    """List the names that pick a grid.

    A radar's field also goes by its quantity and its group, as in "dataset2/DBZH".
    """
    names = [grid.path, grid.name]
    if grid.quantity:
        top = grid.path.partition("/")[0]
        names += [grid.quantity, top, f"{top}/{grid.quantity}", posixpath.dirname(grid.path)]
    return [name.lower() for name in names]


def choose_indices(variable: Variable, layout: Layout, indices: str | None) -> dict[int, int]:
    """Return the index along each dimension that is not the picture's.

    Bands are kept unless picked.
    """
    shape = variable.shape
    others = [place for place in range(len(shape)) if place not in (layout.rows, layout.columns)]
    extra = [place for place in others if place != layout.channels]
    if any(shape[place] == 0 for place in extra):
        raise InputError(f"'{printable(variable.path)}' has no records; give a file with some")
    numbers = [] if indices is None else [whole_number(part) for part in indices.split(",")]
    needed = [place for place in extra if shape[place] > 1]
    for places in (needed, extra, [place for place in others if shape[place] > 1], others):
        if len(places) == len(numbers):
            picked = {
                place: number
                for place, number in zip(places, numbers, strict=True)
                if number is not None and number < shape[place]
            }
            if len(picked) == len(places):
                return dict.fromkeys(extra, 0) | picked
            break
    name = printable(variable.path)
    if not (places := needed or others):
        raise InputError(f"'{name}' is a single grid; give --variable without brackets")
    ranges = listing(
        [
            f"{posixpath.basename(variable.dimensions[place]) or 'index'} 0 to {shape[place] - 1}"
            for place in places
        ]
    )
    example = ",".join("0" * len(places))
    raise InputError(
        f"'{name}' holds a grid for each of {ranges}; "
        f"pick one, as in --variable '{name}[{example}]'"
    )


def _obvious(archive: Archive, grids: list[Variable]) -> list[Variable]:
    supporting = {
        other.path
        for variable in archive.variables.values()
        for attribute in ("coordinates", "bounds", "climatology", "ancillary_variables")
        for other in archive.named_by(variable, attribute)
    }
    data = [
        grid
        for grid in grids
        if grid.path not in supporting
        and not _SUPPORTING.fullmatch(grid.quantity or grid.name)
        and not grid.attributes.text("standard_name").endswith(("status_flag", "quality_flag"))
        and direction_of(grid) not in (LONGITUDE, LATITUDE)
    ]
    return [grid for grid in data if grid.name in IMAGERY] or data or grids
