"""Weather radar in ODIM_H5, whose metadata are in groups named what, where and how."""

import posixpath
import re
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from skydrip.imaging.geo.crs import checked_crs, lenient_crs
from skydrip.imaging.geo.transform import has_area
from skydrip.imaging.meaning import Band, Colours, Grid, Meaning

from ..damage import printable
from ..metadata.attributes import Attributes
from ..metadata.notes import note_no_place, note_no_time
from ..metadata.times import stated_time
from ..source import InputFile
from .variables import Archive, Variable

UNITS = {
    **dict.fromkeys(("DBZH", "DBZV", "DBZ", "TH", "TV"), "dBZ"),
    **dict.fromkeys(("ZDR", "UZDR", "LDR", "ULDR", "SNRH", "SNRV", "CCORH", "CCORV"), "dB"),
    **dict.fromkeys(("VRAD", "VRADH", "VRADV", "VRADDH", "WRAD", "WRADH", "WRADV"), "m/s"),
    **dict.fromkeys(("UWND", "VWND"), "m/s"),
    **dict.fromkeys(("RHOHV", "URHOHV", "SQIH", "SQIV", "QIND", "PROB"), "1"),
    **dict.fromkeys(("RATE", "URATE"), "mm/h"),
    **dict.fromkeys(("PHIDP", "UPHIDP"), "degrees"),
    "ACRR": "mm",
    "HGHT": "km",
    "VIL": "kg m-2",
    "KDP": "degrees/km",
}
POLAR = ("PVOL", "SCAN", "RAY", "AZIM", "ELEV")
UPRIGHT = ("XSEC", "VP", "RHI", "VSP", "HSP")  # Sections and side panels are not maps.
NEAR = timedelta(minutes=10)  # A product's scans may lie this far from its nominal time.
SLACK = 1.0  # The corners are rounded, and may disagree by this many pixels.


def is_odim(archive: Archive) -> bool:
    stated = archive.attributes.text("Conventions").startswith("ODIM_H5")
    return stated or archive.group("what").text("version").startswith("H5rad")


def in_cf_terms(archive: Archive) -> Archive:
    """Return the archive, with each field's quantity, packing and fills where CF has them."""
    variables = {path: _field(archive, variable) for path, variable in archive.variables.items()}
    return replace(archive, variables=variables)


def odim_meaning(archive: Archive, variable: Variable, band: Band, source: InputFile) -> Meaning:
    what = _inherited(archive, variable, "what")
    if not band.units:
        source.note(f"the unit of the radar's quantity '{band.name}' is not known")
    if what.get("gain") is None and variable.dtype.kind != "f":
        source.note(f"'{band.name}' has no gain, so its calibration is unknown")
        band = Band(band.name, fills=band.fills)
    if what.get("nodata") is None and source.options.nodata is None:
        source.note(f"'{band.name}' names no fill for missing data; give it with --nodata")
    if set(what.numbers("undetect")) & set(band.fills):
        source.note("where the radar detected nothing is shown as missing, like where it is blind")
    if not (time := _time(archive, what)):
        note_no_time(source, "the radar's date and time are absent or not understood")
    return Meaning(Colours.BANDS, (band,), time, _grid(archive, variable, source))


def _inherited(archive: Archive, variable: Variable, kind: str) -> Attributes:
    """Return the attributes that a variable inherits from its groups.

    The nearest group that has an attribute decides. A quality field has its own packing.
    """

    def get(name: str) -> object:
        value, group = variable.attributes.get(name), variable.path
        while value is None and group:
            group = posixpath.dirname(group)
            value = archive.group(posixpath.join(group, kind)).get(name)
            if _is_quality(group) and name in ("quantity", "gain", "offset", "nodata", "undetect"):
                break
        return value

    return Attributes(get)


def _is_quality(group: str) -> bool:
    return bool(re.fullmatch(r"quality\d+", posixpath.basename(group)))


def _field(archive: Archive, variable: Variable) -> Variable:
    what, group = _inherited(archive, variable, "what"), posixpath.dirname(variable.path)
    quantity = "quality" if _is_quality(group) else printable(what.text("quantity"))
    units = UNITS.get(quantity.upper(), "")
    if quantity == "HGHT" and archive.attributes.text("Conventions") >= "ODIM_H5/V2_4":
        units = ""  # Writers of this version differ between metres and kilometres.
    gain, offset = what.number("gain", 1.0), what.number("offset", 0.0)
    # "Undetect" means that no echo was measured. It stays data if its value says the same.
    least, most = (-100, 0) if units == "dBZ" else (-1.01 * abs(gain), 0)
    is_amount = units in ("dBZ", "mm/h", "mm", "kg m-2", "km")
    undetected = [
        code
        for code in what.numbers("undetect")
        if not (is_amount and least <= code * gain + offset <= most)
    ]
    terms = {
        "units": units,
        "scale_factor": what.get("gain"),
        "add_offset": what.get("offset"),
        "missing_value": np.array(what.numbers("nodata") + undetected),
    }

    def get(name: str) -> object:
        return variable.attributes.get(name) if (value := terms.get(name)) is None else value

    return replace(variable, attributes=Attributes(get), quantity=quantity, is_netcdf=False)


def _time(archive: Archive, what: Attributes) -> datetime | None:
    """Return the nominal time, unless the dataset is of another, as a nowcast's are."""

    def stated(attributes: Attributes, prefix: str) -> datetime | None:
        date, time = (attributes.text(prefix + name) for name in ("date", "time"))
        return stated_time(date + time) if len(date) == 8 and len(time) in (4, 6) else None

    nominal = stated(archive.group("what"), "") or stated(what, "")
    start, end = stated(what, "start"), stated(what, "end")
    if nominal and start and not start - NEAR <= nominal <= (end or start) + NEAR:
        return start
    return nominal or start


def _grid(archive: Archive, variable: Variable, source: InputFile) -> Grid | None:
    what, where = (_inherited(archive, variable, kind) for kind in ("what", "where"))
    crs = source.options.crs or lenient_crs(where.text("projdef"))
    if what.text("object") in POLAR:
        cause = "the radar's rows are bearings and its columns are ranges"
    elif what.text("object") in UPRIGHT or what.text("product") in UPRIGHT:
        cause = "the radar's product is a vertical section"
    elif not crs:
        cause = f"the radar's projection '{printable(where.text('projdef'))}' is not understood"
    elif grid := _between_corners(where, crs, variable.shape, source):
        return grid
    else:
        cause = "the radar's corners are absent, or form no rectangle in its projection"
    note_no_place(source, cause)
    return None


def _between_corners(
    where: Attributes, crs: str, shape: tuple[int, ...], source: InputFile
) -> Grid | None:
    import pyproj

    parsed = checked_crs(crs)
    try:
        to_map = pyproj.Transformer.from_crs(parsed.geodetic_crs, parsed, always_xy=True)
    except pyproj.exceptions.ProjError:
        return None
    sides: dict[str, list[float]] = {side: [] for side in ("left", "right", "U", "L")}
    for corner in ("UL", "UR", "LL", "LR"):
        longitude, latitude = (where.number(f"{corner}_{name}", np.nan) for name in ("lon", "lat"))
        x, y = to_map.transform(longitude, latitude)
        if np.isfinite([x, y]).all():
            sides["left" if corner[1] == "L" else "right"].append(x)
            sides[corner[0]].append(y)
    spacings = []
    metres = 0 if parsed.is_geographic else parsed.axis_info[0].unit_conversion_factor
    for first, last, count, name, sign in (
        (sides["left"], sides["right"], shape[-1], "xscale", 1),
        (sides["U"], sides["L"], shape[-2], "yscale", -1),
    ):
        scale = sign * where.number(name, 0) / metres if metres else 0
        if not first or not (last or scale):
            return None
        span = last[0] - first[0] if last else scale * count
        span = span % 360 if parsed.is_geographic and sign > 0 and span < 0 else span
        if max(np.ptp(first), np.ptp(last or [0])) > SLACK * abs(span) / count:
            return None
        if scale and abs(span / scale - count) < 0.1:
            spacings.append((first[0], scale))
        elif scale and abs(span / scale - count + 1) < 0.1:  # Some give the pixels' centres.
            spacings.append((first[0] - scale / 2, scale))
        else:
            if scale and abs(span / scale - count) > 2 * SLACK:
                source.note(f"the radar's {name} disagrees with its corners, which decide")
            spacings.append((first[0], span / count))
    (x, dx), (y, dy) = spacings
    transform = (dx, 0.0, x, 0.0, dy, y)
    return Grid(crs, transform) if has_area(transform) else None
