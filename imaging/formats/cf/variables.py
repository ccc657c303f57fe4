"""The variables of a NetCDF or HDF5 file, whichever library reads them."""

import math
import posixpath
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.raster import Samples

from ..metadata.attributes import MOST_FILLS, NO_ATTRIBUTES, Attributes
from ..source import as_fills, check_chunk

MOST_VARIABLES = 20_000
# CF's name comes first. The rest are from files that do not follow it.
MISSING_NAMES = (
    *("missing_value", "FillValue", "fill_value", "_fillvalue", "Fill_Value", "MissingValue"),
    *("missing", "missing_data", "MISSING_VALUE", "MISS_VALUE", "CodeMissingValue"),
    *("nodata", "NoData", "nodata_value"),
)

Index = tuple[int | slice, ...]


class NotUnderstoodError(Exception):
    """The reason why a variable has no time or no place. It becomes a note, never a refusal."""


@dataclass(frozen=True, eq=False)
class Variable:
    path: str  # It includes the groups, and has no slash in front.
    dimensions: tuple[str, ...]  # Their paths, or "" where they have no name.
    shape: tuple[int, ...]
    stored_type: np.dtype[Any]
    chunks: tuple[int, ...] | None
    attributes: Attributes
    fetch: Callable[[Index], Samples]
    is_netcdf: bool  # If so, what was never written holds a default fill.
    quantity: str = ""  # What it holds, where its name does not say.

    @property
    def name(self) -> str:
        return posixpath.basename(self.path)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the samples.

        Classic NetCDF has no unsigned types, and marks them with an attribute.
        """
        if self.stored_type.kind == "i" and self.attributes.text("_Unsigned").lower() == "true":
            return np.dtype(f"u{self.stored_type.itemsize}")
        return self.stored_type.newbyteorder("=")

    @property
    def packing(self) -> tuple[float, float]:
        scale = self.attributes.number("scale_factor", 1.0) or 1.0
        return scale, self.attributes.number("add_offset", 0.0)

    @property
    def fills(self) -> tuple[float, ...]:
        dtype, values = self.dtype, self.attributes.numbers("_FillValue")
        if self.is_netcdf and not values and dtype.kind == self.stored_type.kind:
            values = _default_fill(dtype)
        values += [value for name in MISSING_NAMES for value in self.attributes.numbers(name)]
        if dtype.kind != self.stored_type.kind:
            span = 1 << 8 * dtype.itemsize
            values = [value + span if -span / 2 <= value < 0 else value for value in values]
        return as_fills(values, dtype)[:MOST_FILLS]

    def unpacked(self, index: Index) -> NDArray[np.float64]:
        """Return a few values, such as coordinates, with NaN for those that are missing."""
        check_chunk(self.chunks or (), self.stored_type.itemsize)
        stored = np.asarray(self.fetch(index)).astype(self.dtype)
        scale, offset = self.packing
        values = stored.astype(np.float64) * scale + offset
        return np.where(np.isin(stored, self.fills), np.nan, values)

    def scalar(self) -> float | None:
        if math.prod(self.shape) != 1:
            return None
        value = float(self.unpacked((0,) * len(self.shape)))
        return value if math.isfinite(value) else None


@dataclass(frozen=True)
class Archive:
    """The variables and attributes of a whole file."""

    variables: dict[str, Variable]  # By path.
    attributes: Attributes
    # It gives a group's attributes, by its path.
    group: Callable[[str], Attributes] = lambda _: NO_ATTRIBUTES

    def near(self, variable: Variable, name: str) -> Variable | None:
        """Find what `variable` means by a name, in its group or else in a group around that."""
        group = variable.path
        while group:
            group = posixpath.dirname(group)
            path = posixpath.normpath(posixpath.join("/", group, name)).lstrip("/")
            if path in self.variables:
                return self.variables[path]
        return None

    def named_by(self, variable: Variable, attribute: str) -> list[Variable]:
        names = variable.attributes.text(attribute).split()
        return [found for name in names if (found := self.near(variable, name.rstrip(":")))]


def _default_fill(dtype: np.dtype[Any]) -> list[float]:
    """Return NetCDF's default fill. NetCDF's guide advises against assuming one for bytes."""
    if dtype.itemsize == 1:
        return []
    if dtype.kind == "f":
        return [15.0 * 2.0**119]
    limits, inset = np.iinfo(dtype), dtype.itemsize // 8
    return [limits.min + 1 + inset if dtype.kind == "i" else limits.max - inset]
