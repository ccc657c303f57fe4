"""TIFF, BigTIFF and GeoTIFF. tifffile gives the stored samples; what they mean is applied here."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.meaning import Band, Colours, Meaning
from skydrip.imaging.raster import Raster, RasterSpec, Samples, Scene

from ..damage import damaged, truncated
from ..source import InputFile, Streamed, as_fills, bare_meaning
from .geotiff import note_what_is_unknown, page_grid, page_measurements
from .orientation import ORIENTATION_TAG, TURNS, upright
from .tiff_segments import JPEG, OLD_JPEG, Segments, tag_name

if TYPE_CHECKING:
    from tifffile import TiffFile, TiffPage

MOST_PAGES = 1000  # This includes overviews and masks. A damaged chain may be endless.

# Values of PhotometricInterpretation and ExtraSamples in TIFF 6.0.
MIN_IS_WHITE, MIN_IS_BLACK, RGB, PALETTE, INKS, YCBCR = 0, 1, 2, 3, 5, 6
ALPHAS = (1, 2)


def read(source: InputFile) -> Scene:
    from tifffile import TiffFile

    source.require(16)
    # tifffile would walk every page of these microscope dialects before any check of ours.
    tiff = TiffFile(source.file, name="TIFF", is_lsm=False, is_ndpi=False, is_scanimage=False)
    page, mask = _choose_pages(source, source.cleanup.enter_context(tiff))
    segments = Segments(source, page)
    meaning = _meaning(source, page, segments.form)
    stored = Streamed(segments.form, meaning, segments.rows, segments.chunk_rows)
    note_what_is_unknown(page, stored, source)
    scene = _interpreted(stored, page)
    if mask is not None:
        scene = _masked(scene, Segments(source, mask))
    bands = scene.meaning.bands
    if len(set(bands)) == 1:
        bands = () if bands[0] == Band() else bands[:1]
    scene = replace(scene, meaning=replace(scene.meaning, bands=bands))
    orientation = page.tags.valueof(ORIENTATION_TAG)
    if orientation not in TURNS or meaning.grid:  # A grid places the rows as they are stored.
        return scene
    return Raster(upright(np.concatenate(list(scene.strips())), orientation), scene.meaning)


def _choose_pages(source: InputFile, tiff: "TiffFile") -> "tuple[TiffPage, TiffPage | None]":
    """Return the picture and its transparency mask, if it has one. Overviews are passed over."""
    pages = [page.aspage() for page in itertools.islice(tiff.pages, MOST_PAGES + 1)]
    if not pages:
        raise truncated("TIFF")
    if len(pages) > MOST_PAGES:
        raise LimitError(f"the TIFF has over {MOST_PAGES:,} pages; save the one you want")
    full_size = [page for page in pages if not page.is_reduced] or pages
    places = [place for place, page in enumerate(full_size) if not page.is_mask]
    if not places:
        raise damaged("TIFF", "it has a mask but no picture")
    place = places[source.choose(len(places), "page")]
    if full_size[place].imagedepth > 1:
        raise InputError("the TIFF holds a volume; save the slice you want as a file of its own")
    following = full_size[place + 1 : place + 2]
    return full_size[place], next((page for page in following if page.is_mask), None)


def _meaning(source: InputFile, page: "TiffPage", spec: RasterSpec) -> Meaning:
    # The JPEG decoder turns interleaved YCbCr into RGB by itself.
    interleaved_jpeg = page.compression in (OLD_JPEG, JPEG) and page.shaped[0] == 1
    photometric = RGB if page.photometric == YCBCR and interleaved_jpeg else page.photometric
    if photometric not in (MIN_IS_WHITE, MIN_IS_BLACK, RGB, PALETTE, INKS):
        name = tag_name(photometric)
        raise InputError(f"the TIFF's colour space is {name}; convert it to grey or RGB")
    grid = page_grid(page, source.options)
    bands, time = page_measurements(page, spec)
    extras = spec.channels - (3 if photometric == RGB else 1)
    is_alpha = extras == 1 and all(extra in ALPHAS for extra in page.extrasamples)
    measured = any(band != Band(band.name, fills=band.fills) for band in bands)
    classes = grid and photometric == MIN_IS_BLACK and page.bitspersample < 8
    if _has_palette(page) and not measured:
        colours = Colours.PICTURE
    elif photometric == INKS and spec.channels == 4 and spec.dtype in (np.uint8, np.uint16):
        colours = Colours.CMYK
    elif measured or classes or (extras and not is_alpha):
        colours = Colours.BANDS
    else:
        colours = bare_meaning(spec).colours
    return Meaning(colours, bands, time, grid)


def _interpreted(stored: Streamed, page: "TiffPage") -> Streamed:
    """Replace indices with colours, and make shades run from black to white."""
    bits, meaning = page.bitspersample, stored.meaning
    if meaning.colours == Colours.BANDS:
        return stored
    if _has_palette(page):
        return _coloured(stored, page)
    if bits >= 8 and page.photometric != MIN_IS_WHITE:
        return stored

    def shades(samples: Samples) -> Samples:
        if page.photometric == MIN_IS_WHITE:
            samples[:, :, 0] = (1 << bits) - 1 - samples[:, :, 0]
        return _stretch(samples, bits, 8) if bits < 8 else samples

    fills = [fill for fill in meaning.band(0).fills if fill < 1 << bits]
    shown = shades(np.array(fills, stored.form.dtype).reshape(-1, 1, 1)).ravel().tolist()
    bands = tuple(replace(band, fills=as_fills(shown, stored.form.dtype)) for band in meaning.bands)
    return _mapped(stored, shades, replace(meaning, bands=bands))


def _has_palette(page: "TiffPage") -> bool:
    """Return whether a page has a palette.

    GDAL leaves a page marked as grey if it gets its palette after its samples.
    """
    marked_grey = page.photometric == MIN_IS_BLACK and page.samplesperpixel == 1
    return page.photometric == PALETTE or (marked_grey and page.colormap is not None)


def _coloured(stored: Streamed, page: "TiffPage") -> Streamed:
    palette, fills = _palette(page), stored.meaning.band(0).fills
    if fills and stored.form.channels == 1:  # Another index may have the missing one's colour.
        opaque = ~np.isin(np.arange(len(palette)), fills) * np.iinfo(palette.dtype).max
        palette = np.column_stack([palette, opaque.astype(palette.dtype)])

    def colours(samples: Samples) -> Samples:
        shown = palette[samples[:, :, 0]]
        if samples.shape[2] == 1:
            return shown
        alpha = _stretch(samples[:, :, 1:], page.bitspersample, 8 * palette.itemsize)
        return np.dstack([shown, alpha])

    if stored.form.channels > 2:
        raise InputError("the TIFF has both a palette and further bands; convert it to RGB")
    return _mapped(stored, colours, replace(stored.meaning, bands=()))


def _mapped(stored: Streamed, change: Callable[[Samples], Samples], meaning: Meaning) -> Streamed:
    pixel = change(np.zeros((1, 1, stored.form.channels), stored.form.dtype))
    spec = stored.form._replace(channels=pixel.shape[2], dtype=pixel.dtype)
    return Streamed(spec, meaning, lambda *span: change(stored.rows(*span)), stored.chunk_rows)


def _stretch(samples: Samples, bits: int, wanted_bits: int) -> Samples:
    """Return the same shades on a deeper scale."""
    if bits > wanted_bits:
        raise InputError("the TIFF's alpha is deeper than its palette; convert it to RGBA")
    steps = np.linspace(0, (1 << wanted_bits) - 1, 1 << bits).round()
    shades: Samples = steps.astype(f"uint{wanted_bits}")
    return shades[samples]


def _palette(page: "TiffPage") -> Samples:
    """Return a colour in each row, 8 bits deep if that loses nothing and otherwise 16."""
    if page.colormap is None:
        raise damaged("TIFF", "its palette is missing")
    palette = np.asarray(page.colormap, np.uint16).reshape(3, -1).T
    # Writers store an 8-bit colour in the 16-bit table in each of these ways.
    for factor in (257, 256, 1):
        if not (palette % factor).any() and palette.max() // factor <= 255:
            return (palette // factor).astype(np.uint8)
    return palette


def _masked(scene: Streamed, mask: Segments) -> Streamed:
    """Add the mask as a channel: alpha in a picture, and a band of 0 and 1 in measurements."""
    spec, meaning = scene.form, scene.meaning
    if mask.form[:3] != (spec.width, spec.height, 1):
        raise damaged("TIFF", "its mask does not fit its picture")
    if all(
        part.all() for part in Streamed(mask.form, meaning, mask.rows, mask.chunk_rows).strips()
    ):
        return scene
    picture = meaning.colours == Colours.PICTURE
    if meaning.colours == Colours.CMYK or (picture and spec.channels in (2, 4)):
        raise InputError("the TIFF has a mask as well as alpha or inks; convert it to RGBA")
    visible = spec.dtype.type(np.iinfo(spec.dtype).max if picture else 1)
    bands = (*map(meaning.band, range(spec.channels)), Band("" if picture else "mask"))

    def rows(top: int, bottom: int) -> Samples:
        return np.dstack([scene.rows(top, bottom), (mask.rows(top, bottom) != 0) * visible])

    spec = spec._replace(channels=spec.channels + 1)
    return Streamed(spec, replace(meaning, bands=bands), rows, scene.chunk_rows)
