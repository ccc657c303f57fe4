"""Rules as users write them."""

import math
import re
from pathlib import Path

from skydrip.imaging.errors import InputError

from .gpx import read_gpx
from .kinds import DEGREE, HEAVIEST, INTERVAL, MOST_POINTS, Kind, RuleFields

_FORMS = {
    "area": "area:X,Y,W,H, in pixels",
    "line": "line:X,Y,X,Y,... in pixels, and perhaps a width such as 40px",
    "route": "route:LAT,LON,LAT,LON,... or route:FILE.gpx, and perhaps a width: 80km or 40nm",
    "range": "range:LO..HI in the picture's units, as in range:180..220 or range:..220",
    "edge": "edge",
    "frequency": "frequency:low or frequency:high",
    "pattern": "pattern:X,Y,W,H, the pixels of a sample",
}
_USUAL_WEIGHT, _FREQUENCY_WEIGHT = 10, 4
_USUAL_PIXELS, _USUAL_KILOMETRES = 32, 100
_KILOMETRES = {"km": 1, "nm": 1.852, "nmi": 1.852}
_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_LONGEST_TEXT = 8192


class _MisreadError(Exception):
    """Says what is wrong with a rule."""


def parse_rule(text: str) -> RuleFields:
    shown = repr(text if len(text) <= 60 else text[:57] + "...")
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"the rule {shown} is over {_LONGEST_TEXT:,} characters; use a GPX file")
    body, weight = text.strip(), None
    if not body.lower().endswith(".gpx") and (
        match := re.fullmatch(r"(.*)@([^@/\\]*)", body, re.DOTALL)
    ):
        body, given = match[1], match[2].strip()
        if not (re.fullmatch("[0-9]{1,3}", given) and 1 <= (weight := int(given)) <= HEAVIEST):
            raise InputError(f"the rule {shown} has no usable weight; write @1 to @{HEAVIEST}")
    name, _, rest = (part.strip() for part in body.partition(":"))
    if (name := name.lower()) not in _FORMS:
        raise InputError(f"the rule {shown} is unknown; choose from {', '.join(_FORMS)}")
    try:
        return _rule(name, rest, weight)
    except _MisreadError as error:
        raise InputError(f"the rule {shown} {error}; write {_FORMS[name]}") from None


def _rule(name: str, rest: str, weight: int | None) -> RuleFields:
    if name == "frequency":
        if rest.lower() not in ("low", "high"):
            raise _MisreadError("names no scale")
        return RuleFields(Kind[rest.upper()], weight or _FREQUENCY_WEIGHT)
    weight = weight or _USUAL_WEIGHT
    if name == "edge":
        if rest:
            raise _MisreadError("takes nothing but a weight after @")
        return RuleFields(Kind.EDGE, weight)
    if name == "range":
        return RuleFields(Kind.RANGE, weight, data=INTERVAL.pack(*_interval(rest)))
    if name == "route":
        first, *others = _routes(rest)
        return RuleFields(Kind.ROUTE, weight, first, others=tuple(others))
    if name == "line":
        rest, width = _width(rest, {"px": 1}, _USUAL_PIXELS)
        return RuleFields(Kind.LINE, weight, (width, *_pairs(_pixels(rest))))
    if len(numbers := _pixels(rest)) != 4 or not min(numbers[2:]):
        raise _MisreadError("is not a corner, a width and a height")
    return RuleFields(Kind[name.upper()], weight, tuple(numbers))


def _number(text: str) -> float:
    plain = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if not (re.fullmatch(_NUMBER, plain) and math.isfinite(number := float(plain))):
        raise _MisreadError(f"has {text.strip()[:20]!r} where a number should be")
    return number


def _pixels(text: str) -> list[int]:
    numbers = [_number(part) for part in text.split(",")]
    if not all(number.is_integer() and 0 <= number < 1e9 for number in numbers):
        raise _MisreadError("needs whole numbers from 0")
    return [int(number) for number in numbers]


def _pairs(numbers: list[int]) -> list[int]:
    if len(numbers) % 2:
        raise _MisreadError("has half a point, or a width with no unit")
    if len(numbers) > 2 * MOST_POINTS:
        raise _MisreadError(f"has more than {MOST_POINTS} points")
    return numbers


def _interval(text: str) -> tuple[float, float]:
    low, dots, high = (part.strip() for part in text.partition(".."))
    if not (dots and (low or high)) or high.startswith("."):
        raise _MisreadError("has no interval")
    ends = _number(low) if low else -math.inf, _number(high) if high else math.inf
    if ends[0] > ends[1]:
        raise _MisreadError("runs backwards")
    return ends


def _width(text: str, units: dict[str, float], usual: int) -> tuple[str, int]:
    rest, comma, last = text.rpartition(",")
    if not (comma and (unit := next((u for u in units if last.lower().endswith(u)), None))):
        return text, usual
    if not 0 < (width := _number(last[: -len(unit)]) * units[unit]) < 1e6:
        raise _MisreadError("has a width that is out of range")
    return rest.strip(), max(1, round(width))


def _routes(text: str) -> list[tuple[int, ...]]:
    text, width = _width(text, _KILOMETRES, _USUAL_KILOMETRES)
    if text.lower().endswith(".gpx"):
        return [_route(degrees, width) for degrees in read_gpx(Path(text).expanduser(), width)]
    return [_route([_number(part) for part in text.split(",")], width)]


def _route(degrees: list[float], width: int) -> tuple[int, ...]:
    if not (all(abs(n) <= 90 for n in degrees[:-1:2]) and all(abs(n) <= 360 for n in degrees)):
        raise _MisreadError("has a latitude past 90 or a longitude past 360")
    return width, *_pairs([round(DEGREE * number) for number in degrees])
