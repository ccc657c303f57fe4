"""A variable's projection, from its CF grid mapping or from the attributes that agencies use."""

import math
from contextlib import suppress
from typing import Any

from skydrip.imaging.geo.crs import checked_crs, declared_crs, lenient_crs

from ..metadata.attributes import Attributes
from .variables import Archive, Variable

CRS_TEXTS = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj4text", "epsg_code")
OTHER_TEXTS = (
    *("gdal_projection", "proj4_string", "proj4string", "proj_string", "projdef"),
    *("esri_pe_string", "projection", "crs", "EPSG_code"),
)
# Names of datums and the like are left out: pyproj would parse them as it does any projection.
WORDS = ("grid_mapping_name", "sweep_angle_axis", "fixed_angle_axis")
# Each group names one thing. Which name is right depends on the projection and on CF's version.
MERIDIANS = (
    *("longitude_of_central_meridian", "straight_vertical_longitude_from_pole"),
    "longitude_of_projection_origin",
)
SCALES = ("scale_factor_at_central_meridian", "scale_factor_at_projection_origin")
RADII = ("earth_radius", "semi_major_axis", "semi_minor_axis")
NUMBERS = (
    *(*MERIDIANS, *SCALES, *RADII, "inverse_flattening"),
    *("false_easting", "false_northing", "longitude_of_prime_meridian", "towgs84"),
    *("latitude_of_projection_origin", "standard_parallel"),
    *("perspective_point_height", "azimuth_of_central_line"),
    *("grid_north_pole_latitude", "grid_north_pole_longitude", "north_pole_grid_longitude"),
)
CONES = ("lambert_conformal_conic", "albers_conical_equal_area")
AZIMUTHAL = (
    *("azimuthal_equidistant", "lambert_azimuthal_equal_area", "orthographic"),
    *("stereographic", "vertical_perspective"),
)
LARGEST_FALSE_ORIGIN = 6.5e7  # This is in metres, and allows a zone's number in front.
GEOSTATIONARY_HEIGHTS = (3.5e7, 3.65e7)

Terms = dict[str, Any]


def mapping_of(archive: Archive, variable: Variable) -> Variable | None:
    """Return a variable's grid mapping.

    Of several, as in "wgs84: lat lon osgb: x y", the projection is chosen.
    """
    words = variable.attributes.text("grid_mapping").split()
    names = [word.rstrip(":") for word in words if word.endswith(":")] or words[:1]
    found = [mapping for name in names if (mapping := archive.near(variable, name))]
    return min(found, key=_is_in_degrees, default=None)


def only_mapping(archive: Archive) -> Variable | None:
    """Return the file's one grid mapping, for a variable that fails to name it."""
    found = [
        other
        for other in archive.variables.values()
        if math.prod(other.shape) == 1
        and any(map(other.attributes.text, ("grid_mapping_name", "crs_wkt")))
    ]
    return found[0] if len(found) == 1 else None


def _is_in_degrees(mapping: Variable) -> bool:
    return mapping.attributes.text("grid_mapping_name") == "latitude_longitude"


def mapping_crs(mapping: Attributes, metres: float) -> str:
    """Return a grid mapping's projection, or "" if it is not understood.

    A false origin is in the axes' unit, which is `metres` long.
    """
    import pyproj

    for name in CRS_TEXTS:
        if (text := mapping.text(name)) and (crs := declared_crs(text)):
            return crs
    with suppress(pyproj.exceptions.CRSError, KeyError, ValueError, TypeError):
        return declared_crs(pyproj.CRS.from_cf(_terms(mapping, metres)).to_wkt())
    return stated_crs(mapping)


def stated_crs(attributes: Attributes) -> str:
    """Return the projection that attributes state as text, or as WRF's numbers."""
    texts = [attributes.text(name) for name in (*CRS_TEXTS, *OTHER_TEXTS)]
    if code := attributes.number("epsg_code", 0) or attributes.number("epsg", 0):
        texts.append(f"EPSG:{code:.0f}")
    return next(filter(None, map(lenient_crs, filter(None, texts))), "") or _wrf_crs(attributes)


def satellite_height(crs: str) -> float | None:
    """Return the satellite's height in metres, if the projection is a geostationary view."""
    parsed = checked_crs(crs)
    projection = (parsed.source_crs if parsed.is_bound else parsed) or parsed
    operation = projection.coordinate_operation
    for term in operation.params if operation else ():
        if term.name.lower() == "satellite height":
            return float(term.value) * term.unit_conversion_factor
    return None


def _wrf_crs(attributes: Attributes) -> str:
    first, second, meridian = (
        attributes.number(name, 0) for name in ("TRUELAT1", "TRUELAT2", "STAND_LON")
    )
    projection = {
        1: f"lcc +lat_1={first} +lat_2={second} +lat_0={first}",
        2: f"stere +lat_0={math.copysign(90, first)} +lat_ts={first}",
        3: f"merc +lat_ts={first}",
    }.get(int(attributes.number("MAP_PROJ", 0)))
    return lenient_crs(f"+proj={projection} +lon_0={meridian} +R=6370000") if projection else ""


def _terms(mapping: Attributes, metres: float) -> Terms:
    """Return a grid mapping's terms as pyproj wants them.

    pyproj takes 0 for an absent term, so that raises a `KeyError` here.
    """
    terms: Terms = {name: text.lower() for name in WORDS if (text := mapping.text(name))}
    for name in NUMBERS:
        # The weather service's sectors have "semi_major" and "semi_minor".
        numbers = mapping.numbers(name) or mapping.numbers(name.removesuffix("_axis"))
        if numbers:
            terms[name] = float(numbers[0]) if len(numbers) == 1 else list(map(float, numbers))
        elif mapping.text(name):
            raise ValueError(name)
    terms.setdefault("longitude_of_prime_meridian", 0.0)  # Finding Greenwich takes half a second.
    _put_in_metres(terms, metres)
    for names in (MERIDIANS, SCALES):
        if given := [terms[name] for name in names if name in terms]:
            terms = dict.fromkeys(names, given[0]) | terms
    kind = terms["grid_mapping_name"]
    needed = [] if kind.endswith("latitude_longitude") else [MERIDIANS[0]]
    needed += ["latitude_of_projection_origin"] if kind in AZIMUTHAL else []
    if not terms.keys() >= set(needed):
        raise KeyError(kind)
    if kind == "geostationary":
        low, high = GEOSTATIONARY_HEIGHTS
        if not low < terms["perspective_point_height"] < high:
            raise ValueError(kind)
    if isinstance(parallel := terms.get("standard_parallel"), float):
        _settle_parallel(terms, kind, parallel)
    return terms


def _put_in_metres(terms: Terms, metres: float) -> None:
    for name in ("false_easting", "false_northing"):
        # One that would be far off the Earth is in metres already, against the convention.
        if name in terms and abs(terms[name] * metres) < LARGEST_FALSE_ORIGIN:
            terms[name] *= metres
    for name in RADII:
        if 6000 < terms.get(name, 0) < 7000:
            terms[name] *= 1000
    if not terms.get("inverse_flattening") and "semi_minor_axis" not in terms:
        terms.pop("inverse_flattening", None)
        if "semi_major_axis" in terms:  # This is a sphere, which pyproj would take for WGS 84.
            terms.setdefault("earth_radius", terms.pop("semi_major_axis"))


def _settle_parallel(terms: Terms, kind: str, parallel: float) -> None:
    if kind in CONES:  # Given one parallel, pyproj moves the origin to it, or adds the equator.
        terms["standard_parallel"] = [parallel, parallel]
        terms.setdefault("latitude_of_projection_origin", parallel)
    elif kind == "polar_stereographic":  # pyproj tells the pole by the parallel's sign alone.
        pole = terms.get("latitude_of_projection_origin") or parallel
        terms["standard_parallel"] = math.copysign(parallel, pole)
        if abs(parallel) == 90 and terms.get(SCALES[1], 1) != 1:
            terms["latitude_of_projection_origin"] = terms.pop("standard_parallel")
    elif parallel and kind in ("mercator", "lambert_cylindrical_equal_area"):
        terms.pop(SCALES[1], None)
