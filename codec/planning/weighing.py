"""Turns a view's rules into a priority. Decoders are told the result, so all this may change.

Among the rules that name places, the heaviest counts. The other rules multiply that weight.
"""

import math
from itertools import groupby

import numpy as np

from skydrip.imaging.display.units import unit_of
from skydrip.imaging.errors import InputError
from skydrip.imaging.rect import Rect

from ..coding.source import Original
from ..kernels.constants import PASSES
from ..progression.view import View
from ..render.samples import to_samples
from ..rules.fitting import Floats, fit_map
from ..rules.kinds import Kind
from ..rules.priority import LARGEST_BOOST, BoostMap, Priority
from ..rules.rule import Rule, separated
from ..syntax.header import Header
from . import features, places
from .preview import Preview, in_units

# A map takes about 3 s on a satellite phone, and the client states it again with its holdings.
_MAP_BYTES, _PLACES_BYTES = 100, 170
_LOWNESS = np.array([0, 0, 0.5, 1])  # It starts at the finest level that is shown.
_LEVEL_SHARES = np.array([48, 12, 3, 1]) / 64  # Each level has this share of the coefficients.
_MEAN_OVERRUN, _LONGEST_OVERRUN = 1.4, 12  # Each pass past the floor adds about 2% to exactness.
_SMALLEST_SAMPLE = 8  # A sample of a pattern has at least this many preview pixels on a side.
_PLACES = Kind.AREA, Kind.LINE, Kind.ROUTE, Kind.MASK


def weigh(picture: Original, view: View, *, strict: bool = True) -> bytes:
    """Return a priority. If `strict`, a rule that nothing in the picture meets is an error.

    A series is not weighed strictly, because one scan with no cold cloud must not end a watch.
    """
    header, rules = picture.header, separated(view.prefer)
    if not rules:
        return b""
    preview = Preview(picture, view.area(header), view.frames)
    for rule in rules:
        _check(preview, rule, strict)
    if strict:
        _check_routes(preview, [rule for rule in rules if rule.kind == Kind.ROUTE])
    if header.is_palette:
        return b""
    weights, by_level = np.ones(preview.area.shape, np.float32), np.zeros(len(_LOWNESS))
    for rule in sorted(rules, key=lambda rule: rule.kind):
        if rule.kind in (Kind.LOW, Kind.HIGH):
            by_level += math.log2(rule.weight) * abs(_LOWNESS - (rule.kind == Kind.HIGH))
        else:
            combine = np.maximum if rule.kind in _PLACES else np.multiply
            weights = combine(weights, _weights(preview, rule)).clip(1, 1 << 20)
    boosts = np.rint(PASSES * (by_level - by_level.min())).clip(0, LARGEST_BOOST).astype(int)
    names_places = any(rule.kind in _PLACES for rule in rules)
    most = _PLACES_BYTES if names_places else _MAP_BYTES
    found = fit_map(weights / weights.min(), preview.area, preview.scale, most)
    # Features lie scattered, and a plain mean would starve the coarse levels under them.
    found = found and found._replace(squared=not names_places)
    overrun = _overrun(boosts, found, preview.region)
    return Priority(tuple(boosts.tolist()) if boosts.any() else (), found, overrun).to_bytes()


def _overrun(by_level: np.ndarray, by_place: BoostMap | None, region: Rect) -> int:
    """Choose the overrun. A smaller boosted part can go further at the same cost."""
    boosts, shares = np.zeros(1), np.ones(1)
    if by_place:
        share = 1 / region.coarser(1 << by_place.scale).area
        boosts = np.append(by_place.boosts, 0)
        shares = np.append(np.full(len(boosts) - 1, share), 1 - share * (len(boosts) - 1))
    overruns = np.arange(_LONGEST_OVERRUN + 1)[:, None, None]
    means = np.minimum(boosts + by_level[:, None], overruns) @ shares @ _LEVEL_SHARES
    return int(np.flatnonzero(means <= _MEAN_OVERRUN)[-1])


def _weights(preview: Preview, rule: Rule) -> Floats:
    if rule.kind == Kind.MASK and (mask := rule.lead_map):
        return places.under_mask(preview, mask)
    return np.asarray(1 + (rule.weight - 1) * _shares(preview, rule), np.float32)


def _shares(preview: Preview, rule: Rule) -> np.ndarray:
    match rule.kind:
        case Kind.AREA:
            return preview.share_in(rule.area)
        case Kind.LINE:
            return places.along_line(preview, rule)
        case Kind.ROUTE:
            return places.along_route(preview, rule)
        case Kind.RANGE:
            marks = [features.within(values, *rule.interval) for values in preview.values]
        case Kind.EDGE:
            marks = [features.on_edges(values) for values in preview.values]
        case Kind.PATTERN if (sample := _sample(preview, rule.area)) is not None:
            marks = [features.like(values, sample) for values in preview.values]
            marks.append(preview.share_in(rule.area) > 0)
        case _:
            return np.zeros(preview.area.shape)
    return np.asarray(np.any(marks, axis=0))


def _sample(preview: Preview, area: Rect) -> Floats | None:
    """Take a pattern from the last frame, at the preview's scale. It may lie outside the view."""
    if (area & preview.header.bounds).empty:
        return None
    short = max(0, (_SMALLEST_SAMPLE << preview.scale) - min(area.shape))
    area = area.grown(short // 2) & preview.header.bounds
    return Preview(preview.picture, area, preview.frames, preview.scale).values[-1]


def _check(preview: Preview, rule: Rule, strict: bool) -> None:
    header = preview.header
    size = f"{header.width} x {header.height}"
    if rule.kind == Kind.MASK and rule.numbers != (header.width, header.height):
        given = " x ".join(map(str, rule.numbers))
        raise InputError(f"the mask is {given}; make it {size}, as the picture is")
    if not strict:
        return
    whole = Preview(preview.picture, header.bounds, preview.frames)
    if rule.kind in (Kind.AREA, Kind.PATTERN, Kind.LINE):
        if not _shares(whole, rule if rule.kind != Kind.PATTERN else _as_area(rule)).any():
            name = rule.kind.name.lower()
            raise InputError(f"the preferred {name} lies outside the picture; keep to {size}")
    elif rule.kind == Kind.RANGE and not header.is_palette:
        sees_all = preview.region == header.bounds and not preview.scale
        values = np.array(preview.values) if sees_all else _possible_values(header)
        _check_range(values, rule, unit_of(header.meaning.band(0)), sees_all)


def _check_routes(preview: Preview, routes: list[Rule]) -> None:
    """Check that some route of each GPX file crosses the picture. Others may be on other charts.

    A file's routes are consecutive, and share one weight and width.
    """
    whole = Preview(preview.picture, preview.header.bounds, preview.frames)
    for _, alike in groupby(routes, lambda route: (route.weight, route.numbers[0])):
        if not any(places.along_route(whole, route).any() for route in alike):
            raise InputError(
                "the preferred route lies outside the picture; write each point as LAT,LON"
            )


def _as_area(rule: Rule) -> Rule:
    return Rule(Kind.AREA, rule.weight, rule.numbers)


def _possible_values(header: Header) -> Floats:
    codes = np.arange(header.low, header.high + 1).repeat(header.channels)
    samples = to_samples(header, codes.reshape(1, -1, header.channels), None)
    return in_units(samples, header.meaning)


def _check_range(values: Floats, rule: Rule, unit: str, all_there: bool) -> None:
    low, high = rule.interval
    known = values[abs(values) < 1e36]
    overlaps = known.size and low <= float(known.max()) and high >= float(known.min())
    if not (features.within(values, low, high).any() or (overlaps and not all_there)):
        named = "..".join(f"{end:g}" if math.isfinite(end) else "" for end in (low, high))
        extent = f"{known.min():g}..{known.max():g} {unit * (unit != '1')}" if known.size else ""
        remedy = f"choose from its values, {extent.strip()}" if extent else "all of it is missing"
        raise InputError(f"no pixel of the picture lies in the range {named}; {remedy}")
