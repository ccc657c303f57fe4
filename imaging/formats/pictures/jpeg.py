"""JPEG, as Pillow decodes it."""

import numpy as np

from skydrip.imaging.errors import InputError
from skydrip.imaging.meaning import Colours, Meaning
from skydrip.imaging.raster import Raster

from ..damage import truncated
from ..source import InputFile, checked_spec
from .orientation import exif_orientation, upright


def read(source: InputFile) -> Raster:
    from PIL.JpegImagePlugin import JpegImageFile

    source.choose(1, "frame")
    try:
        # `Image.open` would not do: its size limit is global, and lower than a full disc.
        image = JpegImageFile(source.file)
    except SyntaxError as error:
        if str(error).startswith("cannot handle"):
            raise InputError(
                "the JPEG is not 8-bit grey or colour; convert it to PNG or TIFF"
            ) from error
        if source.file.tell() >= source.size:
            raise truncated("JPEG") from error
        raise
    checked_spec(*image.size, len(image.getbands()), "u1")
    samples = upright(np.asarray(image), exif_orientation(image.info.get("exif", b"")))
    return Raster(samples, Meaning(Colours.CMYK if image.mode == "CMYK" else Colours.PICTURE))
