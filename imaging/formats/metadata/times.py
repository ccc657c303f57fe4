"""Times as files state them. One that cannot be understood is no reason to refuse a picture."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

# These formats go by the number of digits. Thirteen have the day of the year, as NOAA's files do.
_DIGITS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 13: "%Y%j%H%M%S", 14: "%Y%m%d%H%M%S"}
_DATE = re.compile(
    r"(?P<year>\d{1,4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)"
    r"(?:[t_\s]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:z|utc?|gmt)?\s*(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?|00?:00)?",
    re.ASCII | re.IGNORECASE,
)
_SECONDS = {
    **dict.fromkeys(("ns", "nanosecond"), 1e-9),
    **dict.fromkeys(("us", "microsecond", "microsec"), 1e-6),
    **dict.fromkeys(("ms", "millisecond", "millisec", "msec"), 1e-3),
    **dict.fromkeys(("s", "sec", "second"), 1.0),
    **dict.fromkeys(("min", "minute"), 60.0),
    **dict.fromkeys(("h", "hr", "hour"), 3600.0),
    **dict.fromkeys(("d", "day"), 86_400.0),
    "week": 604_800.0,
}
# In these years the Julian calendar has the same leap years as ours.
_SAME_LEAP_YEARS = range(1901, 2100)
_LONGEST_TIME = 80

DATE_AS_NUMBER = "day as %Y%m%d.%f"  # The unit of CDO's absolute time axis.


def iso_time(text: str) -> datetime | None:
    with suppress(ValueError, OverflowError):
        time = datetime.fromisoformat(text.strip().removesuffix("UTC").strip())
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    return None


def iso_text(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")


def stated_time(text: str) -> datetime | None:
    """Return a time in an attribute: ISO 8601, a looser form of it, or digits alone."""
    text = text.strip()
    if (digits := text.removesuffix("Z")).isdecimal():  # `iso_time` takes any digit for the "T".
        with suppress(ValueError, KeyError):
            time = datetime.strptime(digits, _DIGITS[len(digits)]).replace(tzinfo=UTC)
            return time if time.year in _SAME_LEAP_YEARS else None
        return None
    if re.match(r"\d{4}[-/]\d\d?[-/]", text):
        return counted_time(0, f"seconds since {text}", "proleptic_gregorian") or iso_time(text)
    return iso_time(text) if re.match(r"\d{8}\D", text) else None


def seconds_in(unit: str) -> float | None:
    unit = unit.strip().lower()
    return _SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s"))


def counted_time(count: float, units: str, calendar: str = "") -> datetime | None:
    """Return the time that a count stands for.

    `units` are CF's, such as "hours since 1900-01-01". A model's own calendar gives None.

    The epoch is parsed here, as cftime passes over what it does not know, such as a zone of -6:00.
    """
    import cftime

    with suppress(ValueError, OverflowError, TypeError):
        if units == DATE_AS_NUMBER:
            day = stated_time(str(int(count)))
            return day and day + timedelta(seconds=round(count % 1 * 86_400))
        unit, _, start = units.lower().partition(" since ")
        if not (seconds := seconds_in(unit)) or not (epoch := _epoch(start.strip())):
            return None
        (year, month, date), after_midnight = epoch
        calendar = calendar.lower() or "standard"
        if calendar == "julian" and year in _SAME_LEAP_YEARS:  # IMERG calls ordinary dates Julian.
            calendar = "standard"
        milliseconds = round(1000 * (count * seconds + after_midnight))
        time = cftime.num2date(milliseconds, f"milliseconds since {year}-{month}-{date}", calendar)
        if time.calendar in ("standard", "proleptic_gregorian"):
            return iso_time(time.isoformat())
    return None


def _epoch(text: str) -> tuple[tuple[int, int, int], float] | None:
    """Return a date, and the seconds from its midnight in UTC."""
    if re.match(r"\d{8}", text) and (compact := stated_time(text.upper())):
        text = compact.isoformat()
    if len(text) > _LONGEST_TIME or not (found := _DATE.fullmatch(text)):
        return None
    hour, minute, second, hours, minutes = (
        float(found[name] or 0) for name in ("hour", "minute", "second", "hours", "minutes")
    )
    if hour > 24 or minute > 59 or second >= 61 or hours > 14:
        return None
    zone = (60 * hours + minutes) * (-1 if found["sign"] == "-" else 1)
    date = int(found["year"]), int(found["month"]), int(found["day"])
    return date, 3600 * hour + 60 * (minute - zone) + second
