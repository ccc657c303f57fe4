"""Keeps the prediction of a series' newest GOP on disk.

Working it out again would need the prediction of the GOP before, and so on through up to 15 GOPs.
The file only saves time, so a damaged one is ignored.
"""

import contextlib
from pathlib import Path

import numpy as np

from skydrip.codec.coding.prediction import GAIN_BITS, Prediction
from skydrip.codec.progression.held_ranges import read_region, write_region
from skydrip.codec.syntax.header import Header
from skydrip.codec.syntax.motion import Window
from skydrip.codec.syntax.varint import varints, with_length
from skydrip.imaging.errors import DamagedError

from .disk import load_checked, save_checked
from .snapshot import pack, unpack

MAGIC = b"DRIPP\x01"  # The last byte is the version.
_UNIT_GAIN = bytes([1 << GAIN_BITS])


def save_prediction(path: Path, header: Header, prediction: Prediction) -> None:
    levels = (
        varints(level) + write_region(area) + pack(planes)
        for level, (planes, area) in prediction.details.items()
    )
    with contextlib.suppress(OSError):
        save_checked(path, MAGIC + with_length(header.versioned_bytes()) + b"".join(levels))


def load_prediction(path: Path, header: Header) -> Prediction | None:
    with contextlib.suppress(OSError, DamagedError):
        if reader := load_checked(path, MAGIC + with_length(header.versioned_bytes())):
            details = {}
            while reader.left:
                level, area = reader.number(), read_region(reader)
                planes = unpack(reader, np.int32, (header.channels, *area.shape))
                details[level] = Window(planes, area)
            return Prediction(header, details, _UNIT_GAIN * len(details))
    return None
