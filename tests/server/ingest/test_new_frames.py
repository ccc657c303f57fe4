"""A series knows a scan again, also one that an earlier release stored."""

import numpy as np

from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.raster import Raster
from skydrip.server.ingest.new_frames import NewFrames


def test_a_frame_has_the_digest_that_version_1_gave_it():
    frame = Frame(Raster(np.arange(12, dtype="u2").reshape(3, 4)))
    new = NewFrames(Clip(lambda: iter([frame]), 1), None, lambda time: None)
    list(new.clip.frames())
    assert [row.digest.hex() for row in new.rows] == ["d3bde01d903544f2"]
