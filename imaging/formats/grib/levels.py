"""A GRIB field's vertical level, in words for a legend."""

import re

from .decoding import Keys

_SURFACES = ("FirstFixedSurface", "SecondFixedSurface")
LEVEL_KEYS = (
    *("typeOfLevel", "indicatorOfTypeOfLevel", "level", "topLevel", "bottomLevel"),
    *(f"{part}Of{which}" for part in ("type", "scaleFactor", "scaledValue") for which in _SURFACES),
)

# Each code of WMO's table 4.5 in edition 2 has a wording, and a factor for the stored number.
_WORDINGS = {
    20: ("{} K isotherm", 1),
    100: ("{} hPa", 0.01),
    102: ("{} m above sea level", 1),
    103: ("{} m", 1),
    104: ("sigma {}", 1),
    105: ("model level {}", 1),
    106: ("{} m below ground", 1),
    107: ("{} K isentrope", 1),
    108: ("{} hPa above ground", 0.01),
    109: ("{} PVU", 1e6),
    160: ("{} m deep", 1),
    241: ("partition {}", 1),  # NOAA uses this for swells.
}
# These map table 3 of edition 1 to that table, with the factor between their units.
_FIRST_EDITION_LEVELS = {
    20: (20, 0.01),
    100: (100, 100),
    103: (102, 1),
    105: (103, 1),
    107: (104, 1e-4),
    109: (105, 1),
    111: (106, 0.01),
    113: (107, 1),
    115: (108, 100),
    117: (109, 1e-9),
    160: (160, 1),
}
_FIRST_EDITION_LAYERS = {
    101: (100, 1000),
    104: (102, 100),
    106: (103, 100),
    108: (104, 0.01),
    110: (105, 1),
    112: (106, 0.01),
    116: (108, 100),
}
# An element's name implies these: the surface, sea level, the whole atmosphere, or none.
_IMPLIED = {1: (0, 1, 102, 200, 255), 2: (0, 1, 10, 101, 200, 255)}


def level_of(keys: Keys) -> str:
    """Return a field's vertical level, such as "500 hPa", or "" where it goes without saying."""
    is_first = keys["edition"] == 1
    code = keys.get("indicatorOfTypeOfLevel" if is_first else "typeOfFirstFixedSurface", 255)
    if code in _IMPLIED[keys["edition"]]:
        return ""
    kind, numbers = _of_first_edition(code, keys) if is_first else (code, _surfaces(code, keys))
    if kind in (102, 103, 160) and not any(numbers):
        return ""
    if kind in _WORDINGS and numbers:
        wording, factor = _WORDINGS[kind]
        return wording.format("-".join(f"{number * factor:g}" for number in numbers))
    name = keys.get("typeOfLevel", "unknown")
    words = f"level type {code}" if name == "unknown" else re.sub("(?=[A-Z])", " ", name).lower()
    return " ".join([words, *(f"{number:g}" for number in numbers if any(numbers))])


def _of_first_edition(code: int, keys: Keys) -> tuple[int | None, list[float]]:
    if code in _FIRST_EDITION_LAYERS:
        kind, factor = _FIRST_EDITION_LAYERS[code]
        return kind, [keys.get(name, 0) * factor for name in ("topLevel", "bottomLevel")]
    known, factor = _FIRST_EDITION_LEVELS.get(code, (None, 1))
    return known, [keys.get("level", 0) * factor]


def _surfaces(code: int, keys: Keys) -> list[float]:
    return [
        keys[f"scaledValueOf{which}"] / 10.0 ** keys.get(f"scaleFactorOf{which}", 0)
        for which in _SURFACES
        if keys.get(f"typeOf{which}") == code and f"scaledValueOf{which}" in keys
    ]
