"""The contact sheet: the source and each codec's picture, side by side."""

import math
from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from skydrip.imaging.display import Look, for_eyes
from skydrip.imaging.display.display import stretches_of
from skydrip.imaging.raster import Raster

_SIDE, _LARGEST_WHOLE = 512, 768  # These are in pixels.
_NARROWEST = 330  # A caption must fit.
_GAP, _CAPTION, _TYPE_SIZE = 12, 44, 15
_PAPER, _HOLE = (255, 255, 255), (70, 60, 110, 255)


def tile(picture: Raster, source: Raster) -> Image.Image:
    """Draw a picture in the source's greys.

    A large picture is reduced, and its middle is shown below that at full size.
    """
    meaning = replace(source.meaning, stretches=stretches_of(source))
    samples = np.atleast_3d(for_eyes(Raster(picture.samples, meaning), Look()).samples)
    eight_bits = (samples >> 8 * (samples.itemsize - 1)).astype(np.uint8)
    shown = Image.fromarray(eight_bits[..., 0] if samples.shape[2] == 1 else eight_bits)
    whole = Image.alpha_composite(Image.new("RGBA", shown.size, _HOLE), shown.convert("RGBA"))
    if max(whole.size) <= _LARGEST_WHOLE:
        zoom = max(1, _SIDE // max(whole.size))
        return whole.resize((whole.width * zoom, whole.height * zoom), Image.Resampling.NEAREST)
    width, height = min(whole.width, _SIDE), min(whole.height, _SIDE // 2)
    left, top = (whole.width - width) // 2, (whole.height - height) // 2
    middle = whole.crop((left, top, left + width, top + height))
    whole.thumbnail((_SIDE, _SIDE), Image.Resampling.LANCZOS)
    both = Image.new("RGB", (width, whole.height + _GAP // 3 + height), _PAPER)
    both.paste(whole)
    both.paste(middle, (0, both.height - height))
    return both


def contact_sheet(tiles: list[tuple[str, Image.Image]]) -> Image.Image:
    """Lay out tiles of one size, each under its caption of two lines."""
    first = tiles[0][1]
    across, down = max(first.width, _NARROWEST) + _GAP, first.height + _CAPTION + _GAP
    columns = math.ceil(math.sqrt(len(tiles)))
    size = columns * across + _GAP, math.ceil(len(tiles) / columns) * down + _GAP
    sheet = Image.new("RGB", size, _PAPER)
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(_TYPE_SIZE)
    for place, (caption, picture) in enumerate(tiles):
        left, top = _GAP + place % columns * across, _GAP + place // columns * down
        pen.multiline_text((left, top), caption, "black", font)
        sheet.paste(picture, (left, top + _CAPTION))
    return sheet
