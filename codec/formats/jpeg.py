"""JPEG, as Pillow decodes it."""

from typing import BinaryIO

import numpy as np

from ..errors import InputError
from ..raster import Samples, check_size
from .damage import decoding
from .orientation import exif_orientation, upright

SIGNATURE = b"\xff\xd8\xff"


def read(file: BinaryIO) -> Samples:
    from PIL.JpegImagePlugin import JpegImageFile

    with decoding("JPEG"):
        try:
            # Not `Image.open`, whose size limit is global and lower than a full disc.
            image = JpegImageFile(file)
        except SyntaxError as error:
            if str(error).startswith("cannot handle"):
                raise InputError(
                    "the JPEG is not 8-bit grey or colour; convert it to PNG or TIFF"
                ) from error
            raise
        check_size(*image.size)
        if image.mode == "CMYK":
            raise InputError("the JPEG holds CMYK inks, not grey or RGB; convert it to RGB")
        return upright(np.asarray(image), exif_orientation(image.info.get("exif", b"")))
