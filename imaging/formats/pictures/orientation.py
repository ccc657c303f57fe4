"""The orientation tag that EXIF and TIFF share."""

import struct

from skydrip.imaging.raster import Samples

ORIENTATION_TAG = 274

# For each value: the step through the stored rows, that through the columns, and whether
# rows then become columns (TIFF 6.0, section 8).
TURNS: dict[object, tuple[int, int, bool]] = {
    2: (1, -1, False),
    3: (-1, -1, False),
    4: (-1, 1, False),
    5: (1, 1, True),
    6: (-1, 1, True),
    7: (-1, -1, True),
    8: (1, -1, True),
}


def upright(samples: Samples, orientation: object) -> Samples:
    """Return the samples as displayed. Like viewers, this ignores a value that means nothing."""
    row_step, column_step, transposed = TURNS.get(orientation, (1, 1, False))
    samples = samples[::row_step, ::column_step]
    return samples.swapaxes(0, 1) if transposed else samples


def exif_orientation(block: bytes) -> object:
    """Return the tag's value in an EXIF block. None if it is absent or the block is unreadable."""
    if not block:
        return None
    from PIL import Image

    exif = Image.Exif()
    try:
        exif.load(block)
        return exif.get(ORIENTATION_TAG)
    except (SyntaxError, ValueError, OSError, struct.error):
        return None
