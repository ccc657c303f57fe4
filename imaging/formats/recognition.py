"""Tell a file's format from its first bytes."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ..errors import InputError
from .cf import hdf5, netcdf
from .grib import reader as grib
from .pictures import animation, bmp, jpeg, jpeg2000, npy, png, pnm, tiff
from .source import Content, InputFile

START_BYTES = 4200


class Format(NamedTuple):
    kind: str
    start: bytes  # A regular expression.
    read: Callable[[InputFile], Content]


def _video(demuxer: str, start: bytes) -> Format:
    def read(source: InputFile) -> Content:
        if not source.takes_frames:
            raise InputError("the file is a video; save one frame as PNG")
        if source.options.variable is not None:
            raise InputError("a video is taken whole; leave out --variable")
        from .video import frames  # FFmpeg is slow to load.

        return frames.read(source, demuxer)

    return Format("video", start, read)


FORMATS = (
    Format("PNG", rb"\x89PNG", png.read),
    Format("JPEG", rb"\xff\xd8\xff", jpeg.read),
    Format("TIFF", rb"II[*+]\0|MM\0[*+]", tiff.read),
    Format("GIF", rb"GIF8[79]a", animation.read_gif),
    Format("WebP", rb"RIFF....WEBP", animation.read_webp),
    Format("BMP", rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0", bmp.read),
    Format("PNM", rb"P[1-7Ff][\s#]", pnm.read),
    Format("JPEG 2000", rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", jpeg2000.read),
    Format("NumPy file", rb"\x93NUMPY", npy.read),
    Format("NetCDF file", rb"CDF[\x01\x02\x05]", netcdf.read),
    # Each of these two may follow a header of someone else's.
    Format("NetCDF-4 or HDF5 file", rb"(|.{512}|.{1024}|.{2048}|.{4096})\x89HDF\r\n", hdf5.read),
    Format("GRIB file", rb"(?!PK|\x1f\x8b|BZh\d).{0,200}?GRIB...[\x01\x02]", grib.read),
    _video("mov", rb"....(ftyp(?!avi[fs]|hei[cx]|mif1)|moov|mdat|wide)"),
    _video("matroska", rb"\x1a\x45\xdf\xa3"),
    _video("avi", rb"RIFF....AVI "),
    _video("mpegts", rb"(G.{187}){4}"),
    _video("mpeg", rb"\0\0\x01\xba"),
    _video("flv", rb"FLV\x01"),
    _video("yuv4mpegpipe", rb"YUV4MPEG2 "),
)

_UNPACK = "unpack it, and give the file inside"
_EXPORT = "save the picture as PNG or TIFF"
_TEXT = rb"(\xef\xbb\xbf)?\s*"
# People give these by mistake. Each row has how it starts, what it is, and the remedy.
UNSUPPORTED = (
    (rb"PK\x03\x04", "a zip archive (or .npz)", _UNPACK),
    (rb"\x1f\x8b|BZh\d", "compressed twice", _UNPACK),
    (rb"\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|.{257}ustar", "an archive", _UNPACK),
    (rb"%PDF", "a PDF document", _EXPORT),
    (rb"\x0e\x03\x13\x01", "HDF4", "convert it to NetCDF-4 or GeoTIFF"),
    (rb".{0,200}?BUFR...[\x02-\x04]", "BUFR, which holds reports", "give a grid or a picture"),
    (rb"....ftyp(avi[fs]|hei[cx]|mif1)", "AVIF or HEIF", _EXPORT),
    (rb"\xff\x0a|\0\0\0\x0cJXL ", "JPEG XL", _EXPORT),
    (rb".{1,3}(PNG\r?\n|NG\r\n\x1a)", "a PNG with a damaged signature", "copy it again, as binary"),
    (rb"\x89.{3}\r\n\x1a\n", "a PNG or HDF5 file with a damaged signature", "get a fresh copy"),
    (_TEXT + rb"(<.*)?<VRTDataset", "a GDAL VRT, which points to other files", "give a GeoTIFF"),
    (_TEXT + rb"(#EXTM3U|ffconcat|\[playlist\])", "a playlist", "give the picture itself"),
    (_TEXT + rb"(?i:<!doctype html|<html)", "a web page", "download the picture itself"),
    (_TEXT + rb"<[?!\w]", "XML or SVG", _EXPORT),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"),
)


def recognise(start: bytes) -> Format:
    if not start:
        raise InputError("the file is empty; get a complete copy")
    for known in FORMATS:
        if re.match(known.start, start, re.DOTALL):
            return known
    for pattern, what, remedy in UNSUPPORTED:
        if re.match(pattern, start, re.DOTALL):
            raise InputError(f"the file is {what}; {remedy}")
    raise InputError(
        "not a picture or grid in a known format; give NetCDF, HDF5, GRIB, TIFF, PNG, JPEG, "
        "GIF, WebP, BMP, PNM, JPEG 2000, .npy or a video"
    )
