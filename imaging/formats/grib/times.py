"""The time that a GRIB field is valid for. A mean or a sum has the end of its period.

ecCodes' own validity time drops seconds, and takes every month for 30 days.
"""

import calendar
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from .decoding import Keys

_PARTS = ("year", "month", "day", "hour", "minute", "second")
_END = "OfEndOfOverallTimeInterval"
TIME_KEYS = (
    *("edition", *_PARTS, *(part + _END for part in _PARTS)),
    *("unitOfTimeRange", "P1", "P2", "timeRangeIndicator"),
    *("indicatorOfUnitOfTimeRange", "forecastTime", "numberOfTimeRanges", "typeOfTimeIncrement"),
    *("indicatorOfUnitForTimeRange", "lengthOfTimeRange"),
)
# These follow WMO's code table 4 of edition 1, and 4.4 of edition 2.
_SHARED = {0: 60, 1: 3600, 2: 86_400, 10: 10_800, 11: 21_600, 12: 43_200}
_SECONDS = {1: _SHARED | {13: 900, 14: 1800, 254: 1}, 2: _SHARED | {13: 1}}
_MONTHS = {3: 1, 4: 12, 5: 120, 6: 360, 7: 1200}
_ALONG_ONE_FORECAST = 2  # Code table 4.11.
_NOT_A_TIME = (KeyError, ValueError, OverflowError, TypeError)

Note = Callable[[str], None]


def reference_time(keys: Keys) -> datetime | None:
    return _stated(keys, "")


def valid_time(keys: Keys, note: Note) -> datetime | None:
    with suppress(*_NOT_A_TIME):
        if start := reference_time(keys):
            rule = _of_first_edition if keys["edition"] == 1 else _of_second_edition
            return rule(start, keys, note)
    note("the GRIB message's date or forecast step is not understood, so the picture has no time")
    return None


def _of_first_edition(start: datetime, keys: Keys, note: Note) -> datetime:
    first, second, indicator = keys["P1"], keys["P2"], keys["timeRangeIndicator"]
    steps = {0: first, 1: 0, 6: -second, 10: first << 8 | second}  # Code table 5.
    steps |= dict.fromkeys((2, 3, 4, 5, 7), second)
    if indicator not in steps:
        note(
            f"the GRIB message's kind of period (time range indicator {indicator}) is not "
            "understood, so the picture has the time at which it starts"
        )
        return start
    return _later(start, steps[indicator], keys["unitOfTimeRange"], 1)


def _of_second_edition(start: datetime, keys: Keys, note: Note) -> datetime:
    if "forecastTime" not in keys:  # This is an observation.
        return start
    stated, counted = _stated(keys, _END), None
    with suppress(*_NOT_A_TIME):
        time = _later(start, keys["forecastTime"], keys["indicatorOfUnitOfTimeRange"], 2)
        length = keys.get("lengthOfTimeRange", 0)
        counted = _later(time, length, keys.get("indicatorOfUnitForTimeRange"), 2)
    is_plain = keys.get("typeOfTimeIncrement") == _ALONG_ONE_FORECAST
    if stated and counted and stated != counted and is_plain and keys["numberOfTimeRanges"] == 1:
        note(
            f"the GRIB message's period ends at {stated:%Y-%m-%d %H:%M} UTC, which is taken for "
            f"its time, but its step and length add up to {counted:%Y-%m-%d %H:%M}"
        )
    if not (end := stated or counted):
        raise ValueError
    return end


def _stated(keys: Keys, suffix: str) -> datetime | None:
    with suppress(*_NOT_A_TIME):
        year, month, day, hour, minute, second = (keys[part + suffix] for part in _PARTS)
        if hour <= 24 and minute < 60 and second <= 60:
            since_midnight = timedelta(hours=hour, minutes=minute, seconds=second)
            return datetime(year, month, day, tzinfo=UTC) + since_midnight
    return None


def _later(time: datetime, count: int, unit: int | None, edition: int) -> datetime:
    if not count:
        return time
    if unit is None:
        raise ValueError
    if unit not in _MONTHS:
        return time + timedelta(seconds=count * _SECONDS[edition][unit])
    year, month = divmod(12 * time.year + time.month - 1 + count * _MONTHS[unit], 12)
    return time.replace(year, month + 1, min(time.day, calendar.monthrange(year, month + 1)[1]))
