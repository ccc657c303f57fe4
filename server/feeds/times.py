"""The time that a file's name gives, and whether to believe it."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

from skydrip.protocol.age import dated, span

from .config import Feed

# GOES-R names the start of a scan by its day of the year. Receivers write the date.
_SCAN_START = re.compile(r"_s(\d{13})")
_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)[-_T /]?(\d\d)[-_:]?(\d\d)(?:[-_:]?(\d\d))?"
    r"(Z|[-_ ]?UTC)?"
)
_ROUNDING = timedelta(minutes=15)  # A name may give the slot that its scan belongs to.
_FURTHEST_ZONE = timedelta(hours=14) + _ROUNDING
_WRONG_CLOCK = timedelta(days=1)  # A network share's clock may be off by less.


class Named(NamedTuple):
    time: datetime
    zoned: bool  # This is False if the zone is only assumed to be UTC.


class Timed(NamedTuple):
    time: datetime
    doubt: str = ""  # It says why the time cannot be right, with a remedy.
    named: Named | None = None

    @property
    def suggests_zone(self) -> bool:
        return self.doubt.endswith(ZONE_REMEDY)


ZONE_REMEDY = 'if names are in local time, set the key zone, as in "+10:00"; for forecasts, ahead'


def time_in(name: str, zone: tzinfo | None = None, latest: datetime | None = None) -> Named | None:
    """Read a time from a file's own name, or else from the names of its folders.

    Of the hour that comes twice when summer time ends, it takes the second if `latest` allows.
    """
    with suppress(ValueError):
        if start := _SCAN_START.search(name):
            return Named(datetime.strptime(start[1], "%Y%j%H%M%S").replace(tzinfo=UTC), True)
    for part in (name.rpartition("/")[2], name):
        for date in _DATE.finditer(part):
            year, month, day, hour, minute, second = map(int, date.groups("0")[:6])
            with suppress(ValueError):
                time = datetime(year, month, day, hour, minute, second, 0, UTC)
                if date[7] or not zone:
                    return Named(time, bool(date[7]))
                first, again = (time.replace(tzinfo=zone, fold=n).astimezone(UTC) for n in (0, 1))
                return Named(again if latest and first < again <= latest else first, True)
    return None


def time_of(name: str, written: datetime, feed: Feed, now: datetime) -> Timed:
    """Choose the time of a file that states none. `written` is when it last changed."""
    if not (named := time_in(name, feed.timezone, written)):
        if written > now + _WRONG_CLOCK:
            return Timed(written, f"its date is {dated(written, now)}; check its writer's clock")
        return Timed(min(written, now))
    time, allowed = named.time, feed.ahead or _ROUNDING
    # Names in a zone ahead of UTC show that only against the file's date, once they are some
    # hours old. A date that is further off than any zone is just wrong.
    late = not named.zoned and time - written < _FURTHEST_ZONE
    lead_time = time - (min(written, now) if late else now)
    if lead_time <= allowed:
        return Timed(time, "", named)
    remedy = "check its writer's clock, or for forecasts set the key ahead"
    if not named.zoned and lead_time < _FURTHEST_ZONE:
        remedy = ZONE_REMEDY
    cause = f"its name gives {time:%Y-%m-%d %H:%M} UTC, {span(lead_time)} ahead of when it came"
    return Timed(time, f"{cause}; {remedy}", named)
