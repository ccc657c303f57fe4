"""GRIB editions 1 and 2. ecCodes decodes a message; its name and its unit are GDAL's."""

from skydrip.imaging.errors import InputError
from skydrip.imaging.meaning import Colours, Meaning
from skydrip.imaging.raster import Raster

from ..damage import printable
from ..source import MOST_LISTED, InputFile, listing, whole_number
from .decoding import Keys, decode, describe
from .elements import description, element_of
from .grids import GRID_KEYS, arranged
from .messages import Field, checked_message, find_fields
from .times import TIME_KEYS, reference_time, valid_time
from .values import band_keys, calibrate


def read(source: InputFile) -> Raster:
    field = _choose(source, find_fields(source))
    message, spec = checked_message(source, field)
    element = element_of(source, field)
    keys, values = decode(
        message, spec, (*GRID_KEYS, *TIME_KEYS, *band_keys(element, field.edition))
    )
    values, grid = arranged(values, spec, keys, source.note)
    band = calibrate(values, element, keys, source.note)
    return Raster(values, Meaning(Colours.BANDS, (band,), valid_time(keys, source.note), grid))


def _choose(source: InputFile, fields: list[Field]) -> Field:
    wanted = source.options.variable
    if wanted is None and len(fields) == 1:
        return fields[0]
    if wanted is not None and whole_number(wanted) is not None:
        return fields[source.choose(len(fields), "message")]
    remedy = "pick one with --variable, by number or element"
    numbered = list(enumerate(fields, 1))
    if wanted is None:
        names = _listing(source, numbered)
        raise InputError(f"the GRIB file has {len(fields)} messages ({names}); {remedy}")
    elements = [element_of(source, field).name or "unknown" for field in fields]
    found = [each for each in numbered if elements[each[0] - 1].lower() == wanted.strip().lower()]
    if len(found) == 1:
        return found[0][1]
    if found:
        raise InputError(
            f"the GRIB file has {len(found)} messages of {printable(wanted)} "
            f"({_listing(source, found)}); pick one with --variable, by number"
        )
    names = listing(list(dict.fromkeys(elements)))
    raise InputError(f"the GRIB file has no '{printable(wanted)}', only {names}; {remedy}")


def _listing(source: InputFile, numbered: list[tuple[int, Field]]) -> str:
    shown = numbered[:MOST_LISTED]
    try:
        times = describe([description(source, field) for _, field in shown], TIME_KEYS)
    except InputError:  # The user may want a message that is not damaged.
        times = [{}] * len(shown)
    lines = []
    for (number, field), keys in zip(shown, times, strict=True):
        element = element_of(source, field)
        lines.append(f"{number}: {element.name or 'unknown'} {element.level}{_ahead(keys)}")
    return listing(lines, len(numbered))


def _ahead(keys: Keys) -> str:
    start, time = reference_time(keys), valid_time(keys, lambda _: None)
    hours = (time - start).total_seconds() / 3600 if start and time else 0
    return f" {hours:+g} h" if hours else ""
