"""The two passes, and what is settled after them."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from skydrip.imaging.errors import InputError
from skydrip.imaging.meaning import Band, Meaning
from skydrip.imaging.raster import Samples, Scene

from ..coding.estimates import outline_bytes, plane_cost
from ..coding.source import IDENTITY_SIZE
from ..kernels.constants import Longs, Words
from ..progression.sweeps import PlaneSweep
from ..syntax.header import Header
from ..syntax.histogram import floor_passes, peaks_of
from ..syntax.values import bits_of
from .cascades import STRIP, Keeper, Transform
from .choices import Method, choose_header
from .layers import Layers
from .memory import Memory
from .rows import Rows
from .survey import Survey
from .tuning import fit_tuning

_SURVEY_SHARE = 0.25  # The survey takes this share of the time.
# A mask may take this share of the planes' bytes, and this many bytes more.
_MASK_SHARE, _MASK_ALLOWANCE = 0.2, 24
_SENTINELS = (-9999, -999)  # Arrays that cannot name a fill value often use one of these.


class Description(NamedTuple):
    identity: bytes  # It hashes the content, so that a new picture is never mixed with an old one.
    header: Header
    histogram: Words
    outlines: Longs


def decompose(
    scene: Scene,
    keeper: Keeper,
    method: Method = "auto",
    progress: Callable[[float], None] = lambda share: None,
) -> Description:
    """Decompose a still. `progress` is told the share that is done, and may raise to give up."""
    scene.form.check()
    survey = _survey(scene, scene.meaning, progress)
    if (meaning := with_sentinel(survey)) is not None:
        survey = _survey(scene, meaning, progress)
    header, mean_gap = choose_header(survey, method)
    transform, digest = Transform(header, keeper), hashlib.sha256()
    layers = Layers(header, survey, keeper, transform.push, survey.points)
    for top, samples in _strips(scene):
        digest.update(bits_of(samples).astype(f"<u{samples.itemsize}", copy=False).data)
        layers.push(top, samples)
        progress(_SURVEY_SHARE + (1 - _SURVEY_SHARE) * (top + len(samples)) / header.height)

    histogram, outlines = transform.histogram, layers.pyramid.outlines
    header = replace(header, top=int(peaks_of(histogram).max()))
    short = floor_passes(
        [(histogram, 0)], header.geometry, mean_gap, survey.valid // header.channels
    )
    header = settle(header, short, histogram, outlines, layers.patches.found)
    digest.update(header.versioned_bytes())
    return Description(digest.digest()[:IDENTITY_SIZE], header, histogram, outlines)


def settle(
    header: Header, short: int, histogram: Words, outlines: Longs, patches: list[Samples]
) -> Header:
    """Finish a header whose planes are to end `short` passes before the final stage."""
    if header.is_palette:
        return replace(header, floor=header.final_stage)
    header = replace(header, floor=max(bool(header.classes), header.final_stage - short))
    header = _with_mask_stage(header, histogram, outlines)
    return replace(header, tuning=fit_tuning(header, patches))


def _strips(scene: Scene) -> Iterator[tuple[int, Samples]]:
    rows, count = Rows(scene.form.height, STRIP), 0
    for given in scene.strips():
        count += len(given)
        for strip in rows.push(given):
            yield strip.top, np.ascontiguousarray(strip.rows)
    if count != scene.form.height:
        raise InputError(
            f"the picture has {count:,} of its {scene.form.height:,} rows; get a complete copy"
        )


def _survey(scene: Scene, meaning: Meaning, progress: Callable[[float], None]) -> Survey:
    survey = Survey(scene.form, meaning)
    for top, samples in _strips(scene):
        survey.add(top, samples)
        progress(_SURVEY_SHARE * top / scene.form.height)
    return survey


def with_sentinel(survey: Survey) -> Meaning | None:
    """Return the meaning with a fill value, if it has none and one lies far below all the rest."""
    bands = survey.meaning.bands or (Band(),)
    if any(band.fills for band in bands) or not survey.valid:
        return None
    if (least := float(survey.ends[0])) not in _SENTINELS or survey.lowest_above(least) < least / 2:
        return None
    return replace(survey.meaning, bands=tuple(replace(band, fills=(least,)) for band in bands))


def _with_mask_stage(header: Header, histogram: Words, outlines: Longs) -> Header:
    """Choose the earliest stage for the mask that leaves most bytes so far to the picture."""
    if not header.classes:
        return header
    geometry, picture = header.geometry, Memory()
    picture.describe(header, histogram, outlines)
    cost = cache(lambda stages: plane_cost(picture, PlaneSweep(header.bounds), stages))
    levels = range(geometry.root, 0, -1)
    changes = np.cumsum([geometry.of_level(outlines[None], level).sum() for level in levels])
    for stage in range(header.floor):
        classes = header.classes._replace(stage=stage)
        if all(
            outline_bytes(header, count) <= _MASK_ALLOWANCE + _MASK_SHARE * cost(classes.due(level))
            for level, count in zip(levels[::-1], changes[::-1], strict=True)
        ):
            break
    return replace(header, classes=classes)
