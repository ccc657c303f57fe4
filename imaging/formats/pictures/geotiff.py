"""What GeoTIFF's tags and GDAL's own say of a TIFF page."""

import html
import io
import math
import re
from collections import defaultdict
from contextlib import suppress
from datetime import datetime
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from skydrip.imaging.geo.crs import refuse_file_names
from skydrip.imaging.meaning import Band, Colours, Grid
from skydrip.imaging.raster import RasterSpec

from ..damage import damaged, printable
from ..metadata.attributes import MOST_FILLS, Attributes
from ..metadata.calibration import ABI_WAVELENGTHS, radiance_constants
from ..metadata.gdal import dataset_grid, gdal_dataset
from ..metadata.notes import note_no_place, note_no_time, note_undeclared_fills
from ..metadata.times import counted_time, stated_time
from ..options import ReadOptions
from ..source import InputFile, Streamed, as_fills

if TYPE_CHECKING:
    from tifffile import TiffPage

PLACE_TAGS = {33550: "d", 33922: "d", 34264: "d"}  # Pixel scale, tie points and matrix.
KEYS_TAG, NUMBERS_TAG, CITATIONS_TAG = 34735, 34736, 34737
METADATA_TAG, NODATA_TAG = 42112, 42113
LONGEST_TAG = 1 << 20

Items = dict[str, str]


def page_grid(page: "TiffPage", options: ReadOptions) -> Grid | None:
    """Return a page's grid.

    GDAL reads the tags from a copy on one pixel, and so never meets the rest of the file.
    """
    import tifffile

    if not any(code in page.tags for code in PLACE_TAGS):
        return None
    types = {**PLACE_TAGS, KEYS_TAG: "H", NUMBERS_TAG: "d"}
    tags: list[tuple[int, str, int, object, bool]] = []
    for code, dtype in types.items():
        if (tag := page.tags.get(code)) and tag.count <= LONGEST_TAG:
            values = np.ravel(tag.value).tolist()
            tags.append((code, dtype, len(values), values, False))
    if options.crs is None and (citations := _text(page, CITATIONS_TAG)):
        refuse_file_names(citations)  # They may hold WKT.
        tags.append((CITATIONS_TAG, "s", 0, citations.encode("ascii", "replace"), False))
    copy = io.BytesIO()
    tifffile.imwrite(copy, np.zeros((1, 1), np.uint8), extratags=tags, metadata=None)
    with gdal_dataset(copy.getvalue(), "GTiff", "GeoTIFF") as dataset:
        return dataset_grid(dataset)


def page_nodata(page: "TiffPage") -> list[float]:
    with suppress(ValueError):
        return [float(_text(page, NODATA_TAG).replace(",", "."))]
    return []


def page_measurements(
    page: "TiffPage", spec: RasterSpec
) -> tuple[tuple[Band, ...], datetime | None]:
    """Return a band for each stored channel, and the time of the observation."""
    items = _metadata(page)
    shared = items[None]
    abi = re.search(r"_ABI-L.*-M\dC(0[1-9]|1[0-6])_", shared.get("NC_GLOBAL#dataset_name", "")[:99])
    wavelength = ABI_WAVELENGTHS[int(abi[1]) - 1] if abi else None
    bands = tuple(
        _band(items[str(channel)], page_nodata(page), wavelength, spec.dtype)
        for channel in range(spec.channels)
    )
    return bands, _time(items, spec.channels)[0]


def note_what_is_unknown(page: "TiffPage", scene: Streamed, source: InputFile) -> None:
    """Note a missing place, time, fill or calibration.

    An ordinary picture is not expected to have a time or a place.
    """
    meaning, items = scene.meaning, _metadata(page)
    is_measured = meaning.colours == Colours.BANDS
    if not meaning.grid and any(code in page.tags for code in PLACE_TAGS):
        note_no_place(source, "the TIFF's control points or scale form no even grid")
    elif not meaning.grid and is_measured:
        note_no_place(source, "the TIFF has no coordinates")
    if not meaning.time and ((cause := _time(items, scene.form.channels)[1]) or is_measured):
        note_no_time(source, cause or "the TIFF states no time of observation")
    nodata, values = _text(page, NODATA_TAG), page_nodata(page)
    is_held = not all(map(math.isfinite, values)) or as_fills(values, scene.form.dtype)
    if nodata.strip() and not is_held and source.options.nodata is None:
        source.note(
            f"the TIFF's fill '{printable(nodata)}' is not understood, "
            "so missing samples may show as data; give it with --nodata"
        )
    for own in items.values():
        for name in ("scale", "offset"):
            if own.get(name) and math.isnan(Attributes(own.get).number(name, math.nan)):
                source.note(f"the {name} in the TIFF's calibration is not understood, and not used")
    if is_measured and meaning.grid and not any(band.fills for band in meaning.bands):
        note_undeclared_fills(scene, source)


def _time(items: defaultdict[str | None, Items], channels: int) -> tuple[datetime | None, str]:
    """Return the bands' time, kept from NetCDF or GRIB, or else the file's.

    The text says why there is none.
    """
    shared, times = items[None], set[datetime | None]()
    for own in (Attributes(items[str(channel)].get) for channel in range(channels)):
        for name in ("valid_time", "time"):
            if (count := own.numbers(f"NETCDF_DIM_{name}")) and f"{name}#units" in shared:
                is_run = shared.get(f"{name}#standard_name") == "forecast_reference_time"
                clock = shared[f"{name}#units"], shared.get(f"{name}#calendar", "")
                times.add(None if is_run else counted_time(count[0], *clock))
                break
        if seconds := re.match(r"-?\d{1,12}", own.text("GRIB_VALID_TIME")):
            times.add(counted_time(int(seconds[0]), "seconds since 1970-01-01"))
    if times:
        time = times.pop() if len(times) == 1 else None
        return time, "the bands' times differ, or are not understood"
    text = shared.get("time_coverage_start") or shared.get("NC_GLOBAL#time_coverage_start", "")
    return stated_time(text), text and f"the time '{printable(text)}' is not understood"


def _band(
    items: Items, nodata: list[float], wavelength: float | None, dtype: np.dtype[Any]
) -> Band:
    """Make a band from GDAL's items. Beyond GDAL's own, items are named as in the ABI's files."""
    attributes = Attributes(items.get)
    text, number = attributes.text, attributes.number
    return Band(
        printable(text("description") or text("NETCDF_VARNAME")),
        printable(text("unittype") or text("units") or text("GRIB_UNIT").strip("[]")),
        number("scale", 1.0) or 1.0,
        number("offset", 0.0),
        as_fills(nodata + attributes.numbers("missing_value"), dtype)[:MOST_FILLS],
        number("band_wavelength", 0.0) or wavelength,
        *radiance_constants(lambda name: next(iter(attributes.numbers(name)), None)),
    )


def _metadata(page: "TiffPage") -> defaultdict[str | None, Items]:
    """Return GDAL's items by channel, with those of the whole picture under None."""
    items: defaultdict[str | None, Items] = defaultdict(dict)
    if text := _text(page, METADATA_TAG):
        if "<!ENTITY" in text:
            raise damaged("TIFF", "its metadata defines XML entities")
        for item in ElementTree.fromstring(text).iter("Item"):
            name = item.get("role") or item.get("name", "")
            items[item.get("sample")][name] = html.unescape(item.text or "")  # GDAL escapes twice.
    return items


def _text(page: "TiffPage", code: int) -> str:
    tag = page.tags.get(code)
    if tag and tag.count > LONGEST_TAG:
        raise damaged("TIFF", f"its tag {code} is {tag.count:,} bytes long")
    return tag.value if tag and isinstance(tag.value, str) else ""
