"""The kinds of rule, their fields and their limits."""

import struct
from enum import IntEnum
from typing import NamedTuple

MOST_RULES = 32
MOST_POINTS = 64
HEAVIEST = 255
DEGREE = 100  # A route's points are in hundredths of a degree.
INTERVAL = struct.Struct("<2d")  # The data of a rule for a range.


class Kind(IntEnum):
    AREA = 0  # The numbers are X, Y, width and height.
    LINE = 1  # They are a width in pixels, then X and Y of each point.
    ROUTE = 2  # They are a width in kilometres, then the latitude and longitude of each point.
    MASK = 3  # They are its width and height. The data is a boost map.
    RANGE = 4  # The data is two doubles.
    EDGE = 5
    LOW = 6
    HIGH = 7
    PATTERN = 8  # The numbers are X, Y, width and height.


class RuleFields(NamedTuple):
    """The arguments of a `Rule`, which have not been checked yet."""

    kind: Kind
    weight: int
    numbers: tuple[int, ...] = ()
    data: bytes = b""
    others: tuple[tuple[int, ...], ...] = ()
