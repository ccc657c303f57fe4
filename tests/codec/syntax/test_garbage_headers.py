"""Damaged headers of every kind, then packets of rubbish.

tests/fuzz/test_bounds.py runs these again with bounds checks, to prove that no kernel strays.
"""

from contextlib import suppress
from itertools import islice

import numpy as np
import pytest

from skydrip.codec import DamagedError, Raster, SkydripError, write_raster
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.progression.view import View
from skydrip.codec.render.still import render
from skydrip.codec.syntax.header import Header
from skydrip.codec.syntax.varint import Reader
from skydrip.imaging.meaning import Band, Colours, Meaning
from tests.support.fields import chart, disc, field
from tests.support.garbage import fed_rubbish
from tests.support.measurements import INFRARED, SCAN, disc_grid

HEADERS = 6  # This many of each kind are tried.
FIELD, EARTH = field(20, 30), disc(20, 30)
ODD_HOLES = np.where(np.random.default_rng(0).random((20, 30, 6)) < 0.2, np.nan, FIELD[..., None])
KINDS = {
    "meaning, curve and mask": Raster(
        np.where(EARTH, 50 + 2000 * FIELD, INFRARED.fills[0]).astype(np.uint16),
        Meaning(Colours.BANDS, (INFRARED,), SCAN, disc_grid(30)),
    ),
    "gaps": Raster((5 * np.rint(40 * FIELD)).astype(np.uint8)),
    "lattice": Raster(np.round(200 + 90 * FIELD, 1), Meaning(Colours.BANDS, (Band("t", "K"),))),
    "bins and odd holes": Raster(ODD_HOLES.astype(np.float32)),
    "palette": Raster(chart(40, 60)),
    "palette of floats": Raster(np.where(EARTH, np.rint(3 * FIELD), np.nan)),
}


def damaged_headers(header, rng):
    """Give the damaged headers that can be read, and that are small enough to be quick."""
    whole = header.to_bytes()
    while True:
        data = bytearray(whole + rng.bytes(40))
        for place in rng.integers(len(whole), size=rng.integers(1, 3)):
            data[place] = rng.choice([0, 1, 127, 128, 255, rng.integers(256)])
        reader = Reader(bytes(data), "the header")
        with suppress(SkydripError):
            damaged = Header.read(reader)
            assert damaged.to_bytes() == data[: reader.offset]
            if damaged.bounds.area < 5000:
                yield damaged


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_a_false_header_and_rubbish_give_a_picture_or_a_clear_error(kind, tmp_path):
    rng, shown = np.random.default_rng(1), 0
    for header in islice(damaged_headers(Quadtree(KINDS[kind]).header, rng), HEADERS):
        held = fed_rubbish(rng, header)
        for view, name in ((View(), "a.tif"), (View(size=(7, 7)), "a.png")):
            raster = render(held, held.holdings, view)
            assert raster.samples.shape[:2] == view.output_shape(header)
            assert raster.samples.dtype == header.dtype
            with suppress(SkydripError):
                write_raster(raster, tmp_path / name)
                shown += 1
    assert shown > HEADERS


@pytest.mark.parametrize("kind", KINDS)
def test_a_header_cut_anywhere_is_refused(kind):
    whole = Quadtree(KINDS[kind]).header.to_bytes()
    for length in range(len(whole)):
        with pytest.raises(DamagedError):
            Header.read(Reader(whole[:length], "the header"))
