"""The stored samples of a TIFF page, a few strips or tiles at a time."""

import io
import math
from typing import TYPE_CHECKING

import numpy as np

from skydrip.imaging.errors import InputError
from skydrip.imaging.raster import Samples, check_size

from ..damage import damaged
from ..source import InputFile, as_fills, check_chunk, checked_spec, sample_bytes
from .animation import webp_size
from .geotiff import page_nodata
from .jpeg2000 import CODESTREAM_START, declared_spec

if TYPE_CHECKING:
    from tifffile import TiffPage

# These are values of the Compression tag. Of those left out, LERC would lose its mask of missing
# samples.
UNCOMPRESSED, OLD_JPEG, JPEG, WEBP, PNG = 1, 6, 7, 50_001, 34_933
JPEG_2000 = (33_003, 33_004, 33_005, 34_712)
FAX, LZW, PACKBITS, LZMA, DEFLATE, ZSTD = (2, 3, 4), 5, 32_773, 34_925, (8, 32_946), 50_000
COMPRESSIONS = (
    *(UNCOMPRESSED, *FAX, LZW, PACKBITS, LZMA, *DEFLATE, ZSTD),
    *(OLD_JPEG, JPEG, WEBP, PNG, *JPEG_2000),
)
SIGNED = 2  # A value of SampleFormat.


class Segments:
    """The strips or tiles of a page.

    They are checked on creation, so that a truncated file is refused before any of it is decoded.
    """

    def __init__(self, source: InputFile, page: "TiffPage") -> None:
        self._source, self._page = source, page
        self.form = checked_spec(
            page.imagewidth, page.imagelength, page.samplesperpixel, _sample_type(page)
        )
        if page.compression not in COMPRESSIONS:
            raise InputError(
                f"the TIFF's compression ({tag_name(page.compression)}) is not supported; "
                "save it with LZW or deflate"
            )
        self._planes, self._interleaved = page.shaped[0], page.shaped[4]
        if page.is_tiled:
            self._height, self._width = page.tilelength, page.tilewidth
            check_size(self._width, self._height * page.tiledepth)
            pixel_bytes = self._interleaved * self.form.dtype.itemsize * page.tiledepth
            check_chunk((self._width, self._height), pixel_bytes, sample_bytes(self.form))
        else:
            self._height, self._width = min(page.rowsperstrip, page.imagelength), page.imagewidth
        self._down = math.ceil(page.imagelength / self._height)
        self._across = math.ceil(page.imagewidth / self._width)
        count = self._planes * self._down * self._across
        if min(len(page.dataoffsets), len(page.databytecounts)) < count:
            raise damaged("TIFF", "some strips or tiles are missing")
        source.require(max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))))
        # Such strips can be read in part. Many writers make one strip of a whole picture.
        self._plain = (
            (page.compression, page.predictor, page.fillorder) == (UNCOMPRESSED, 1, 1)
            and page.bitspersample == 8 * self.form.dtype.itemsize
            and not page.is_tiled
        )
        self.chunk_rows = 1 if self._plain else self._height
        self._absent = (*as_fills(page_nodata(page), self.form.dtype), 0)[0]
        if self.form.dtype.kind == "f" and page_nodata(page):
            self._absent = page_nodata(page)[0]  # It may be NaN.

    def rows(self, top: int, bottom: int) -> Samples:
        """Return rows as [row, column, channel], whether the file is planar or interleaved."""
        shape = (bottom - top, self.form.width, self._planes, self._interleaved)
        block = np.empty(shape, self.form.dtype)
        for down in range(top // self._height, math.ceil(bottom / self._height)):
            start = down * self._height
            first, last = max(top, start), min(bottom, start + self._height)
            for plane, across in np.ndindex(self._planes, self._across):
                index = (plane * self._down + down) * self._across + across
                left = across * self._width
                place = block[first - top : last - top, left : left + self._width, plane]
                self._fill(place, index, first - start)
        return block.reshape(bottom - top, self.form.width, -1)

    def _fill(self, place: Samples, index: int, skipped_rows: int) -> None:
        page = self._page
        start, length = page.dataoffsets[index], page.databytecounts[index]
        if not (start and length):  # GDAL leaves out tiles in which all is missing.
            place[:] = self._absent
        elif self._plain:
            row_bytes = place[0].nbytes
            if (skipped_rows + len(place)) * row_bytes > length:
                raise damaged("TIFF", "a strip is too short")
            dtype = place.dtype.newbyteorder(page.parent.byteorder)
            place[:] = self._source.array(start + skipped_rows * row_bytes, place.shape, dtype)
        else:
            data = self._source.read(start, length)
            if _declared_pixels(data, page.compression) > 4 * self._width * self._height + 4096:
                raise damaged("TIFF", "a strip or tile is larger than its place")
            segment, _, _ = page.decode(
                data, index, jpegtables=page.jpegtables, jpegheader=page.jpegheader
            )
            assert segment is not None
            place[:] = segment[0, skipped_rows : skipped_rows + len(place), : place.shape[1]]


def tag_name(value: int) -> str:
    return str(getattr(value, "name", value))


def _sample_type(page: "TiffPage") -> np.dtype[np.generic]:
    bits = page.bitspersample
    packed_signed = page.sampleformat == SIGNED and bits not in (8, 16, 32, 64)
    if page.dtype is None or not isinstance(bits, int) or packed_signed:
        raise InputError(
            f"the TIFF's {bits}-bit samples are of an unusual kind; "
            "convert them to 8, 16, 32 or 64 bits"
        )
    return np.dtype("u1") if bits == 1 else page.dtype


def _declared_pixels(data: bytes, compression: int) -> int:
    """Return the pixels that a segment's own header declares.

    These codecs allocate what their own header says, whatever the TIFF's tags do.
    """
    if compression == JPEG:
        from PIL.JpegImagePlugin import JpegImageFile

        return math.prod(JpegImageFile(io.BytesIO(data)).size)
    if compression == WEBP:
        return math.prod(webp_size(data))
    if compression == PNG:
        return int.from_bytes(data[16:20]) * int.from_bytes(data[20:24])
    if compression in JPEG_2000:
        return math.prod(declared_spec(data[data.index(CODESTREAM_START) :])[0][:2])
    return 0
