"""Map projections as text, which may come from a stranger."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

LONGEST_CRS = 8000

# PROJ and GDAL would take anything else for JSON, a name to search for, a path or a URL.
_FORMS = re.compile(
    r"(EPSG|ESRI|OGC):\w+|\+[\w\s+=.,@'-]+|[A-Z_]+\s*\[.*\]", re.ASCII | re.DOTALL | re.IGNORECASE
)
# This matches PROJ's parameters that name a file, which WKT can also carry, and WKT's own words for
# one.
_FILES = re.compile(
    r"(grids|file|init|model)\s*=|\"\w*(grids|file|init|model)\"\s*,|parameterfile|geoidmodel",
    re.IGNORECASE,
)
# Web Mercator says in this way that it needs no file.
_NO_GRID = re.compile(r"\+nadgrids=@null(?=[\s\"]|$)")
_LENGTHS = re.compile(r"(\+(?:a|b|R|h|x_0|y_0)=)(\S+)")
_IMPLIED = ("+no_defs", "+type=crs", "+x_0=0", "+y_0=0", "+units=m", "+wktext")
_REMEDY = "give --crs as EPSG:n, a PROJ string or WKT"


def checked_crs(text: str) -> "CRS":
    """Parse "EPSG:n", a PROJ string or WKT, or raise `InputError`.

    Neither it nor a transformation made from it reads a file that the text names, or the network.
    """
    import pyproj

    text = text.strip()
    refuse_file_names(text[:LONGEST_CRS])
    unknown = InputError(f"the projection {text[:40]!r} is not understood; {_REMEDY}")
    if len(text) > LONGEST_CRS or not _FORMS.fullmatch(text) or "\0" in text:
        raise unknown
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        crs = pyproj.CRS(text)
    except (pyproj.exceptions.CRSError, UnicodeError) as error:
        raise unknown from error
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"the projection {text[:40]!r} is not that of a map; {_REMEDY}")
    return crs


def refuse_file_names(text: str) -> None:
    if _FILES.search(_NO_GRID.sub("", text)):
        raise InputError(f"the projection refers to another file; {_REMEDY} that stands alone")


def declared_crs(text: str) -> str:
    """Return a file's projection as a `Grid` holds it, or "" if it is of no use."""
    refuse_file_names(text)
    try:
        return crs_text(checked_crs(text))
    except InputError:
        return ""


def lenient_crs(text: str) -> str:
    """Do as `declared_crs` does, for attributes that follow no standard. It refuses nothing.

    Radar and satellite centres give the Earth's size in kilometres, and name codes with `+init`.
    """
    if code := re.fullmatch(r"\+init=(epsg:\d+)( \+no_defs)?", text.strip(), re.IGNORECASE):
        text = code[1].upper()
    with suppress(InputError, ValueError):
        if re.search(r"\+(a|R)=6\d{3}(?!\d)", text):
            text = _LENGTHS.sub(lambda term: f"{term[1]}{float(term[2]) * 1000:.4f}", text)
        return declared_crs(text)
    return ""


def crs_text(crs: "CRS") -> str:
    """Return the shortest text that places pixels as `crs` does, with x to the east."""
    import pyproj

    crs = crs.to_2d()
    for code in (crs.to_json_dict().get("id", {}).get("code"), 4326):
        with suppress(pyproj.exceptions.CRSError):
            if code and crs.equals(pyproj.CRS.from_epsg(code), ignore_axis_order=True):
                return f"EPSG:{code}"
    with suppress(pyproj.exceptions.CRSError, InputError):
        short = " ".join(term for term in (crs.to_proj4() or "").split() if term not in _IMPLIED)
        # A PROJ string keeps the ellipsoid, but loses most datums and their shift from WGS 84.
        datum, kept = crs.datum, checked_crs(short).datum
        if datum is None or datum == kept or not _is_registered(datum.name):
            return short
    return crs.to_wkt()


def _is_registered(datum: str) -> bool:
    return not re.match(r"(d_)?(unknown|unnamed|undefined|not.specified)", datum, re.IGNORECASE)
