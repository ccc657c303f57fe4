"""BMP, as Pillow decodes it."""

from skydrip.imaging.raster import Raster, check_size

from ..source import InputFile
from .animation import colours_of


def read(source: InputFile) -> Raster:
    from PIL.BmpImagePlugin import BmpImageFile

    source.choose(1, "frame")
    try:
        image = BmpImageFile(source.file)
        check_size(*image.size)
        return Raster(colours_of(image))
    except (OSError, SyntaxError, ValueError, IndexError):
        # This is checked only after a failure, since sound files often misstate their length.
        source.require(int.from_bytes(source.read(2, 4), "little"))
        raise
