"""Chooses how to code a surveyed picture: all of its header but what the transform finds."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Literal, get_args

import numpy as np

from skydrip.imaging.display.units import bands_differ
from skydrip.imaging.errors import InputError
from skydrip.imaging.meaning import Colours, Meaning
from skydrip.imaging.raster import Samples

from ..coding import formats
from ..indices.pyramid import order_palette
from ..kernels.constants import FRACTION_BITS, PASSES, Ints, Longs
from ..syntax.classes import MOST_COLOURS, Classes
from ..syntax.header import LONGEST_MEANING, Header
from ..syntax.meaning_bytes import write_meaning
from ..syntax.transform import TransformKind
from ..syntax.value_table import Curve, write_gaps
from ..syntax.values import Bins, Lattice, bits_of
from .fringes import FEW_COLOURS
from .packing import choose_values
from .survey import Survey

Method = Literal["auto", "wavelet", "palette", "laplacian", "smooth"]
METHODS: tuple[Method, ...] = get_args(Method)

_LINE_ART = 0.02  # In line art, this share of the changes along a row jump far out of a flat run.
_LONGEST_GAPS = 600  # A longer list, in bytes, would hold up the first picture.
_USUAL_GAPS = 0.985  # This share of the samples lies beside a gap that is not bridged.
_WIDE_GAPS = 0.85  # The last plane is chosen by this quantile of the gaps.
_STRETCH = 0.0002, 0.999  # The coldest tops are few, and matter. The hottest pixels are fires.
_STEEPEST = 16  # A curve's bend is at least this part of the median, since below that is noise.
_SHORT_WAVE = 5  # Below these micrometres, radiance rises as about the 8th power of temperature.


def choose_header(survey: Survey, method: Method) -> tuple[Header, float]:
    """Return a header without `top` and `floor`, and the log of the usual gap between its codes."""
    about = write_meaning(_with_stretch(survey))
    if len(about) > LONGEST_MEANING:
        raise InputError("the picture's projection or units are too long; shorten them")
    transform_kind = TransformKind.__members__.get(method.upper(), TransformKind.WAVELET)
    header = Header(*survey.form, 0, 0, 0, 0, about=about, format=formats.WRITTEN_FORMAT)
    header = replace(header, transform_kind=transform_kind)
    if _wants_palette(survey, method):
        return replace(header, classes=_palette(survey, PASSES * header.geometry.levels)), 0
    values, low, high = choose_values(survey)
    header = replace(header, low=low, high=high, values=values, classes=_mask(survey))
    if isinstance(values, Bins) or not survey.distinct or low == high:
        return header, 0
    samples, counts = survey.distinct
    codes = (values.codes(samples) if values else samples).astype(np.int32) - low
    header = replace(header, gaps=_gaps(codes, counts), curve=_curve(survey, header))
    value_table = header.value_table
    distances = np.gradient(value_table.companded_by_rank)[value_table.ranks[codes]] / (
        1 << FRACTION_BITS
    )
    if header.gaps and not header.curve:
        # Planes that are too fine for the wide gaps waste more than coarse ones do on the narrow.
        usual = np.quantile(distances, _WIDE_GAPS, method="inverted_cdf", weights=counts)
        return header, math.log2(usual)
    return header, float(np.average(np.log2(distances), weights=counts))


def _wants_palette(survey: Survey, method: Method) -> bool:
    if method not in METHODS:
        raise InputError(f"there is no method {method!r}; choose from {', '.join(METHODS)}")
    if survey.colours.overflows and method == "palette":
        raise InputError(
            f"the picture has over {MOST_COLOURS} colours; reduce them, or use --method wavelet"
        )
    if method != "auto" or survey.colours.overflows:
        return method == "palette"
    count, form = len(survey.colours.counts), survey.form
    if not 1 < count <= form.width * form.height / 2:
        return False
    # A few colours always make a palette, so that a class map never shows a class that it lacks.
    return count <= FEW_COLOURS or survey.jumps > _LINE_ART * survey.changes


def _little(pixels: Samples) -> bytes:
    return bits_of(pixels).astype(f"<u{pixels.itemsize}").tobytes()


def _palette(survey: Survey, stage: int) -> Classes:
    pixels, counts = survey.colours.pixels, survey.colours.counts
    if pixels.dtype != np.uint8:  # Ranks keep a fill value or an outlier from swaying the order.
        ranks = np.stack([np.unique(band, return_inverse=True)[1] for band in pixels.T], axis=1)
    order = order_palette((pixels if pixels.dtype == np.uint8 else ranks).astype(float), counts)
    return Classes(((1 << pixels.shape[1]) - 1,) * len(order), _little(pixels[order]), stage=stage)


def _mask(survey: Survey) -> Classes | None:
    holes, channels = survey.holes, survey.form.channels
    if not len(holes.pixels):
        return None
    bits = holes.pixels[:, :channels].copy()
    missing = holes.pixels[:, channels:] != 0 if channels > 1 else np.ones(bits.shape, bool)
    if holes.overflows:
        bits[-1], missing[-1] = bits[0][missing[0]][0], True
    fixed = (missing << np.arange(channels)).sum(axis=1).tolist()
    return Classes((0, *fixed), _little(np.vstack((0 * bits[:1], bits))), holes.overflows)


def _gaps(codes: Ints, counts: Longs) -> bytes:
    """List the code values that occur, if that saves bytes.

    Rare wide gaps are bridged, since a bound on the error must allow for the widest.
    """
    weights = np.minimum(counts[1:], counts[:-1])
    widest = int(np.quantile(np.diff(codes), _USUAL_GAPS, method="inverted_cdf", weights=weights))
    if widest == 1 or len(codes) > 8 * _LONGEST_GAPS:
        return b""
    bridged = [np.arange(start, end, widest) for start, end in pairwise(codes.tolist())]
    listed = np.concatenate((*bridged, codes[-1:]))
    gaps = write_gaps(listed)
    gain = weights @ np.log2(np.minimum(np.diff(codes), widest))
    return gaps if len(gaps) <= min(_LONGEST_GAPS, gain / 16) else b""


def _curve(survey: Survey, header: Header) -> Curve | None:
    """Choose a curve for infrared. It is shown as temperature, in which cold tops lie far apart."""
    band = survey.meaning.band(0)
    if header.channels > 1 or not band.planck or band.scale <= 0:
        return None
    spacing = header.values.spacing if isinstance(header.values, Lattice) else 1
    least, median = float(survey.ends[0]), float(survey.percentiles(0.5)[0])
    bend = max(least + band.offset / band.scale, (median - least) / _STEEPEST) / spacing
    roots = 3 if (band.wavelength or math.inf) < _SHORT_WAVE else 2
    return Curve(roots, max(1, min(round(bend), 1 << 20)))


def _with_stretch(survey: Survey) -> Meaning:
    meaning, dtype = survey.meaning, survey.form.dtype
    if meaning.grid and dtype == np.uint8 and survey.form.channels == 1 and survey.valid:
        # Classes such as land and sea would all be black as greys.
        classes = survey.ends[1] < FEW_COLOURS
        meaning = replace(meaning, colours=Colours.BANDS) if classes else meaning
    ordinary = meaning.colours != Colours.BANDS and dtype in (np.uint8, np.uint16)
    if ordinary or not survey.valid:
        return meaning
    channels = survey.form.channels
    if meaning.colours == Colours.BANDS and channels > 1 and not meaning.stretches:
        stretches = tuple(_stretch(survey, channel) for channel in range(channels))
        lows, highs = zip(*stretches, strict=True)
        # Three or four bands make a colour picture, whose balance lies in their ranges.
        apart = channels not in (3, 4) and not meaning.stretch and max(lows) > min(highs)
        if bands_differ(meaning) or apart:
            meaning = replace(meaning, stretches=stretches)
    return replace(meaning, stretch=meaning.stretch or _stretch(survey))


def _stretch(survey: Survey, channel: int | None = None) -> tuple[float, float]:
    low, high = map(float, survey.percentiles(*_STRETCH, channel=channel))
    if low == high:
        ends = survey.ends if channel is None else survey.percentiles(0, 1, channel=channel)
        low, high = map(float, ends)
    if survey.form.dtype.kind == "f" and 0 < high - low < 1e300:  # Few digits make a short header.
        digits = 2 - math.floor(math.log10(high - low))
        low, high = round(low, digits), round(high, digits)
    return low, high
