"""When a variable's grid was observed, or the time that it is a forecast for."""

import math
import posixpath
import re
from datetime import datetime, timedelta

from ..damage import printable
from ..metadata.notes import note_no_time
from ..metadata.times import DATE_AS_NUMBER, counted_time, seconds_in, stated_time
from ..source import InputFile
from .variables import Archive, NotUnderstoodError, Variable

# Agencies state a scan's start or a product's time in these attributes. The surest come first.
STATED = (
    *("time_coverage_start", "start_date_time", "nominal_product_time", "valid_time"),
    *("start_time", "sensing_start_time", "observation_start_time"),
)
LONGEST_SCAN = timedelta(minutes=30)

_REFERENCE = re.compile(r"(forecast_)?(ref(erence)?|analysis|init(ial)?|run)_?time\d*")
_PERIODS = ("step", "forecast_period", "leadtime", "lead_time", "forecast_hour", "time_offset")

Chosen = dict[str, int]  # The index along each dimension that is not the picture's.


def time_of(
    archive: Archive, variable: Variable, fixed: dict[int, int], source: InputFile
) -> datetime | None:
    """Return the chosen grid's time, or else the scan's start, or else a time that stands alone."""
    try:
        return _time(archive, variable, fixed, source)
    except NotUnderstoodError as error:
        note_no_time(source, str(error))
    except OverflowError:
        note_no_time(source, "the time is past the year 9999")
    return None


def is_time(archive: Archive, variable: Variable, place: int) -> bool:
    """Return whether time runs along one of a variable's dimensions."""
    if not (dimension := variable.dimensions[place]):
        return False
    own = (archive.variables.get(dimension), *archive.named_by(variable, "coordinates"))
    return posixpath.basename(dimension).lower() in ("time", "t") or any(
        other and other.dimensions == (dimension,) and (_is_clock(other) or _is_period(other))
        for other in own
    )


def _time(
    archive: Archive, variable: Variable, fixed: dict[int, int], source: InputFile
) -> datetime:
    chosen = {variable.dimensions[place]: index for place, index in fixed.items()}
    nearby = (
        archive.near(variable, "valid_time"),
        *map(archive.variables.get, chosen),
        *archive.named_by(variable, "coordinates"),
        *(archive.near(variable, name) for name in ("time", "Time", "forecast_reference_time")),
        *(archive.near(variable, name) for name in ("reftime", *_PERIODS)),
    )
    # The rest differ from pixel to pixel, or belong to other variables.
    related = [other for other in nearby if other and _index(other, chosen) is not None]
    clocks = [other for other in related if _is_clock(other)]
    valid = [clock for clock in clocks if not _is_reference(clock)]
    period = next(filter(_is_period, related), None)
    running = {
        variable.dimensions[place]
        for place in fixed
        if variable.shape[place] > 1 and is_time(archive, variable, place)
    }
    if valid := [clock for clock in valid if running <= set(clock.dimensions)]:
        along = [clock for clock in valid if chosen.keys() & set(clock.dimensions)]
        start = None if along or period else _stated(archive, variable)[0]
        try:
            time = _reading((along or valid)[0], chosen, source)
        except NotUnderstoodError:
            if start:
                return start
            raise
        # A scan's time variable marks its middle. An attribute that is further off describes a
        # longer series.
        return start if start and abs(time - start) < LONGEST_SCAN else time
    if period and clocks and running <= {*clocks[0].dimensions, *period.dimensions}:
        seconds = _count(period, chosen) * (seconds_in(period.attributes.text("units")) or 0)
        return _reading(clocks[0], chosen, source) + timedelta(seconds=seconds)
    if running:
        name = printable(posixpath.basename(min(running)))
        raise NotUnderstoodError(f"the times along '{name}' are not understood")
    start, cause = _stated(archive, variable)
    if start and not period:
        return start
    if clocks or period:
        cause = "the file does not say which time its forecast is for"
    elif odd := next((other for other in related if other.name.lower() == "time"), None):
        cause = f"the time's unit, '{printable(odd.attributes.text('units'))}', is not understood"
    raise NotUnderstoodError(cause)


def _stated(archive: Archive, variable: Variable) -> tuple[datetime | None, str]:
    """Return the time in an attribute, or else why there is none."""
    cause = ""
    for attributes in (variable.attributes, archive.attributes):
        for name in STATED:
            if time := stated_time(text := attributes.text(name)):
                return time, ""
            if text and not cause:
                cause = f"the time '{printable(text)}' in {name} is not understood"
    return None, cause or "the file states no time in a form that is understood"


def _is_clock(variable: Variable) -> bool:
    units = variable.attributes.text("units")
    return " since " in units.lower() or units == DATE_AS_NUMBER


def _is_reference(clock: Variable) -> bool:
    names = (clock.attributes.text("standard_name"), clock.name.lower())
    is_initial = clock.attributes.text("long_name") == "initial time of forecast"
    return is_initial or any(map(_REFERENCE.fullmatch, names))


def _is_period(variable: Variable) -> bool:
    text = variable.attributes.text
    named = text("standard_name") == "forecast_period" or variable.name in _PERIODS
    return named and seconds_in(text("units")) is not None


def _index(variable: Variable, chosen: Chosen) -> tuple[int, ...] | None:
    sides = list(zip(variable.dimensions, variable.shape, strict=True))
    index = tuple(
        chosen.get(dimension, 0 if length == 1 else length) for dimension, length in sides
    )
    return index if all(n < side[1] for n, side in zip(index, sides, strict=True)) else None


def _count(variable: Variable, chosen: Chosen) -> float:
    if not math.isfinite(count := float(variable.unpacked(_index(variable, chosen) or ()))):
        raise NotUnderstoodError(f"the time in '{printable(variable.name)}' is missing")
    return count


def _reading(clock: Variable, chosen: Chosen, source: InputFile) -> datetime:
    units, calendar = clock.attributes.text("units"), clock.attributes.text("calendar")
    if not (time := counted_time(_count(clock, chosen), units, calendar)):
        within = f" in the calendar '{printable(calendar)}'" if calendar else ""
        raise NotUnderstoodError(f"the time in '{printable(units)}'{within} is not understood")
    if calendar.lower() == "julian":
        source.note("the file calls its calendar Julian; its dates are taken for ordinary ones")
    return time
