"""Words a product's time and its age, in the same way wherever they are shown."""

from datetime import UTC, datetime, timedelta

_MINUTE, _HOUR, _DAY = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)
_YEAR = timedelta(days=365.25)


def span(length: timedelta) -> str:
    """Word a length as "40 min", "3 h", "5 days" or "8 years". A unit is used from two of it."""
    for unit, word in ((_YEAR, "years"), (_DAY, "days"), (_HOUR, "h")):
        if length >= 2 * unit:
            return f"{round(length / unit)} {word}"
    return f"{round(length / _MINUTE)} min"


def age(time: datetime, now: datetime | None = None) -> str:
    """Word an age as "3 h old", or for a forecast as "3 h ahead"."""
    passed = (now or datetime.now(UTC)) - time
    return f"{span(abs(passed))} {'ahead' if passed <= -_MINUTE else 'old'}"


def dated(time: datetime, now: datetime | None = None) -> str:
    """Word a time as "2024-06-01 12:00 UTC, 3 h old"."""
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M} UTC, {age(time, now)}"
