"""A GRIB grid's projection and figure of the Earth, as a PROJ string."""

from .decoding import Keys

_CONE = (
    " +lat_0={LaDInDegrees} +lon_0={LoVInDegrees} +lat_1={Latin1InDegrees} +lat_2={Latin2InDegrees}"
)
_ROTATED = (
    "ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p={pole} +lon_0={longitudeOfSouthernPoleInDegrees}"
)
_PROJECTIONS = {
    "regular_ll": "longlat",
    "regular_gg": "longlat",  # Its rows are within a hundredth of a step of even.
    "rotated_ll": _ROTATED,
    "rotated_gg": _ROTATED,
    "mercator": "merc +lat_ts={LaDInDegrees}",
    "lambert": "lcc" + _CONE,
    "albers": "aea" + _CONE,
    "polar_stereographic": (
        "stere +lat_0={pole} +lat_ts={true} +lon_0={orientationOfTheGridInDegrees}"
    ),
    "lambert_azimuthal_equal_area": (
        "laea +lat_0={standardParallelInDegrees} +lon_0={centralLongitudeInDegrees}"
    ),
    "transverse_mercator": (
        "tmerc +lat_0={latitudeOfReferencePointInDegrees} +k={scaleFactorAtReferencePoint:.7g} "
        "+lon_0={longitudeOfReferencePointInDegrees} +x_0={XRInMetres} +y_0={YRInMetres}"
    ),
    "space_view": "geos +h=35785831 +lon_0={longitudeOfSubSatellitePointInDegrees}",
}
_MERIDIANS = (
    *("LoVInDegrees", "centralLongitudeInDegrees"),
    *(
        f"longitudeOf{of}InDegrees"
        for of in ("SouthernPole", "ReferencePoint", "SubSatellitePoint")
    ),
)
PROJECTION_KEYS = (
    *(*_MERIDIANS, "LaDInDegrees", "Latin1InDegrees", "Latin2InDegrees", "projectionCentreFlag"),
    *("latitudeOfSouthernPoleInDegrees", "angleOfRotationInDegrees", "standardParallelInDegrees"),
    *(
        "latitudeOfReferencePointInDegrees",
        "scaleFactorAtReferencePoint",
        "XRInMetres",
        "YRInMetres",
    ),
    *("orientationOfTheGridInDegrees", "centre", "shapeOfTheEarth", "earthIsOblate", "radius"),
    *("earthMajorAxisInMetres", "earthMinorAxisInMetres"),
)
_NCEP, _SOUTH_POLE = 7, 0x80
_NAMED_EARTHS = {2: "+a=6378160 +b=6356775", 4: "+ellps=GRS80", 5: "+datum=WGS84"}  # Table 3.2.
_RADII = (6.3e6, 6.4e6)


def projection_of(keys: Keys) -> str:
    """Return a grid's projection, or "" if it is not understood.

    Raise `KeyError` if one of its numbers is missing.
    """
    kind = keys["gridType"]
    terms = keys | {name: keys[name] - 360 for name in _MERIDIANS if keys.get(name, 0) > 180}
    is_skewed = kind in ("mercator", "space_view") and keys.get("orientationOfTheGridInDegrees")
    if kind not in _PROJECTIONS or is_skewed or keys.get("angleOfRotationInDegrees"):
        return ""
    if kind == "polar_stereographic":
        is_south = keys.get("projectionCentreFlag", 0) & _SOUTH_POLE or keys["LaDInDegrees"] < 0
        sign = -1 if is_south else 1
        terms |= {"pole": 90 * sign, "true": abs(keys["LaDInDegrees"]) * sign}
    elif kind.startswith("rotated"):
        terms["pole"] = -keys["latitudeOfSouthernPoleInDegrees"]
    return f"+proj={_PROJECTIONS[kind].format_map(terms)} {_earth(keys)}"


def _earth(keys: Keys) -> str:
    if keys["edition"] == 1:
        if keys.get("earthIsOblate"):
            return _NAMED_EARTHS[2]
        # NCEP has its own radius.
        return "+R=6371200" if keys.get("centre") == _NCEP else "+R=6367470"
    if keys.get("shapeOfTheEarth") in _NAMED_EARTHS:
        return _NAMED_EARTHS[keys["shapeOfTheEarth"]]
    names = ("earthMajorAxisInMetres", "earthMinorAxisInMetres")
    axes = [keys.get(name if keys.get("earthIsOblate") else "radius", 0) for name in names]
    for factor in (1, 1000, 0.001):  # Writers mix up metres and kilometres.
        major, minor = (axis * factor for axis in axes)
        if _RADII[0] < minor <= major < _RADII[1]:
            return f"+R={major}" if major == minor else f"+a={major} +b={minor}"
    if keys["gridType"].endswith(("_ll", "_gg")):  # Its size moves no latitude or longitude.
        return "+R=6371229"
    raise KeyError("radius")
