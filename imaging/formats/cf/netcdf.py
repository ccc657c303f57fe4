"""Classic NetCDF, with 32- or 64-bit offsets or counts. NetCDF-4 is HDF5, and is read as that."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from skydrip.imaging.errors import LimitError

from ..damage import damaged
from ..metadata.attributes import Attributes
from ..source import Content, InputFile
from .series import archive_content
from .variables import MOST_VARIABLES, Archive, Variable

MAX_HEADER_BYTES = 16 << 20
LONGEST_NAME = 256
MOST_DIMENSIONS = 32
TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


def read(source: InputFile) -> Content:
    import netCDF4

    source.require(_Header(source).file_length())
    try:
        # The library cannot mistake an absolute path for a URL.
        dataset = netCDF4.Dataset(source.path.resolve())
    except OSError as error:
        raise damaged(source.kind, error.strerror or "its header is not valid") from error
    source.cleanup.callback(dataset.close)
    dataset.set_auto_maskandscale(False)
    variables = {
        name: Variable(
            name,
            stored.dimensions,
            stored.shape,
            stored.dtype,
            None,
            _attributes(stored),
            stored.__getitem__,
            is_netcdf=True,
        )
        for name, stored in dataset.variables.items()
        if np.dtype(stored.dtype).kind in "iuf"
    }
    return archive_content(Archive(variables, _attributes(dataset)), source)


def _attributes(owner: Any) -> Attributes:  # noqa: ANN401 - a dataset or a variable.
    names = set(owner.ncattrs())
    return Attributes(lambda name: owner.getncattr(name) if name in names else None)


class _Header:
    """A check of a file's header.

    The library trusts a header's counts, and gives zeros for all past the end of the file.
    """

    def __init__(self, source: InputFile) -> None:
        version = source.read(3, 1)[0]
        self._source, self._place = source, 4
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def file_length(self) -> int:
        """Return the length that the file needs to hold its last value."""
        records = self._number(self._count_bytes)
        lengths = [self._number(self._count_bytes) for _ in self._named_items()]
        self._skip_attributes()
        end, in_records = 0, []
        for _ in self._named_items():
            if (rank := self._number(self._count_bytes)) > MOST_DIMENSIONS:
                raise damaged(self._source.kind, f"a variable has {rank:,} dimensions")
            shape = [lengths[self._number(self._count_bytes)] for _ in range(rank)]
            self._skip_attributes()
            size = self._type_bytes() * math.prod(length or 1 for length in shape)
            self._skip(self._count_bytes)  # This repeats the size, and overflows in large files.
            start = self._number(self._offset_bytes)
            if shape[:1] == [0]:
                in_records.append((start, size))
            else:
                end = max(end, start + size)
        if records and in_records:
            sizes = [size for _, size in in_records]
            stride = sizes[0] if len(sizes) == 1 else sum(size + -size % 4 for size in sizes)
            end = max(end, max(map(sum, in_records)) + (records - 1) * stride)
        return end

    def _named_items(self) -> Iterator[None]:
        self._skip(4)  # This says what kind of list it is.
        if (count := self._number(self._count_bytes)) > MOST_VARIABLES:
            raise self._too_long()
        for _ in range(count):
            if (length := self._number(self._count_bytes)) > LONGEST_NAME:
                raise damaged(self._source.kind, f"a name is {length:,} bytes long")
            self._skip(length)
            yield

    def _skip_attributes(self) -> None:
        for _ in self._named_items():
            self._skip(self._type_bytes() * self._number(self._count_bytes))

    def _type_bytes(self) -> int:
        if (code := self._number(4)) not in TYPE_BYTES:
            raise damaged(self._source.kind, f"it has values of the unknown type {code}")
        return TYPE_BYTES[code]

    def _number(self, length: int) -> int:
        self._skip(length)
        return int.from_bytes(self._source.read(self._place - length, length))

    def _skip(self, length: int) -> None:
        self._place += length + -length % 4
        self._source.require(self._place)
        if self._place > MAX_HEADER_BYTES:
            raise self._too_long()

    def _too_long(self) -> LimitError:
        return LimitError(
            f"the NetCDF header is past the limit of {MOST_VARIABLES:,} variables or "
            f"{MAX_HEADER_BYTES:,} bytes; save the variable you want as a file of its own"
        )
