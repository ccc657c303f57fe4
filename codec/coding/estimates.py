"""Estimates for people: what a view will cost, and how good it is so far."""

import math
from itertools import product

import numpy as np

from skydrip.imaging.rect import Rect

from ..kernels.constants import BLOCK_SIDE, CELL, PASSES
from ..kernels.sample_features import interval_width
from ..progression.gop_order import gop_order_of, steps_in
from ..progression.holdings import Holdings
from ..progression.plan import Plan
from ..progression.sweeps import PlaneSweep, plane_order
from ..progression.view import View
from ..syntax.header import Header
from ..syntax.histogram import LENGTHS, unit_plane
from ..syntax.values import Bins
from .decoded import DecodedPicture
from .parts import Part
from .source import CoefficientSource, Original

# These constants were fitted on crops of the training pictures.
_PLANE_THRIFT = 0.86  # This many bits are coded for each bit of a block's zero-order entropy.
_PLANES_COUNT = 0.8  # Planes as fine as the samples would cover this share of the exact cost.
_BITS_BY_SPREAD = 6.0  # A sample costs log2(1 + this * the mean error of a plain prediction).
_PATCH, _PATCHES = 24, 4  # A patch has this many pixels on a side, and a region this many patches.
# They give the squared error in steps, from the share of coefficients that are significant.
_ERROR_SCALE, _ERROR_POWER = 0.43, 0.66
# A change of index costs the first number of bits, plus the second for each bit of an index. The
# pictures were cut into classes to fit the first pair, and drawn as colour contour charts to fit
# the second.
_OUTLINE_BITS, _CHART_BITS = (0.8, 0.2), (0.1, 0.19)
_LEAST_ERROR = 1e-3  # It keeps the figure finite until the view is exact.


def _overlaps(bounds: Rect, region: Rect) -> np.ndarray:
    """Return the share of each of a level's blocks that lies in `region`."""
    down, across = (
        [
            max(0, min(edge + BLOCK_SIDE, size, end) - max(edge, start))
            / min(BLOCK_SIDE, size - edge)
            for edge in range(0, size, BLOCK_SIDE)
        ]
        for start, end, size in ((*region[1::2], bounds.height), (*region[::2], bounds.width))
    )
    return np.multiply.outer(down, across)


class _Entropy:
    """The zero-order entropy of the blocks under a sweep."""

    def __init__(self, original: Original, sweep: PlaneSweep) -> None:
        self._final_stage = original.header.final_stage + sweep.delay
        geometry, blocks, shares, units = original.header.geometry, [], [], []
        for level in range(sweep.reduce + 1, geometry.root + 1):
            region = sweep.region.coarser(1 << geometry.scale(level)).grown(CELL // 4)
            overlaps = _overlaps(geometry.bounds[level], region).ravel()
            touched = np.flatnonzero(overlaps)
            blocks.append(geometry.first_block[level] + touched)
            shares.append(overlaps[touched])
            units += [unit_plane(geometry, level)] * len(touched)
        self._counts = original.histogram[:, np.concatenate(blocks)].astype(float)
        self._shares, self._units = np.concatenate(shares), np.array(units)[:, None]

    def _whole(self, planes_short: int) -> float:
        lengths = np.arange(LENGTHS) - (self._units + planes_short).clip(0, LENGTHS - 1)
        zeros = (self._counts * (lengths <= 0)).sum(axis=-1, keepdims=True)
        classes = np.where(lengths > 0, self._counts, zeros * (lengths == 0))
        chances = np.maximum(classes, 1) / np.maximum(classes.sum(axis=-1, keepdims=True), 1)
        return (
            float(((classes * (lengths - np.log2(chances))).sum(axis=-1) * self._shares).sum()) / 8
        )

    def at_step(self, planes_short: float) -> float:
        """Estimate the coded bytes at a step of 2 ** `planes_short`."""
        whole, part = divmod(planes_short, 1)
        finer, coarser = (self._whole(int(whole) + more) for more in (0, 1))
        return _PLANE_THRIFT * float(finer ** (1 - part) * max(coarser, min(finer, 1)) ** part)

    def after(self, stages: float) -> float:
        return self.at_step(max(0.0, self._final_stage - stages) / PASSES) if stages else 0.0


def plane_cost(original: Original, sweep: PlaneSweep, stages: float) -> float:
    """Estimate the bytes of a sweep's first stages."""
    return _Entropy(original, sweep).after(stages)


def outline_bytes(header: Header, changes: float) -> float:
    count = len(header.classes.fixed) if header.classes else 1
    least, each = _CHART_BITS if header.is_palette and header.channels >= 3 else _OUTLINE_BITS
    return changes * (least + each * math.log2(count)) / 8


def _index_cost(original: Original, holdings: Holdings, plan: Plan) -> float:
    """Estimate the bytes of the indices that a plan has yet to send."""
    header, changes = original.header, 0.0
    geometry = header.geometry
    for level, quads, due, *_ in plane_order(header, plan.planes).indices.values():
        if due < plan.stages:
            counts = geometry.of_level(original.outlines[None], level)[0]
            whole = (counts * _overlaps(geometry.bounds[level], quads)).sum()
            changes += float(whole) * (1 - holdings.share_indexed(level, quads))
    return outline_bytes(header, changes)


def stages_held(holdings: Holdings, sweep: PlaneSweep) -> float:
    return holdings.cursor(sweep) / steps_in(holdings.header, sweep)


def cost_left(original: Original, holdings: Holdings, plan: Plan) -> int:
    """Estimate the bytes from `holdings` to the end of `plan`."""
    sweep = plan.planes
    if original.header.is_gop:
        frames = original.header.chosen(sweep.frames)
        return sum(
            cost_left(
                Part(original, part),
                holdings.part(part),
                Plan(own, max(0, plan.stages - delay), plan.tolerance if part in frames else None),
            )
            for part, own, delay, *_ in gop_order_of(original.header, sweep).turns.values()
        )
    stages, entropy = stages_held(holdings, sweep), _Entropy(original, sweep)
    held, planned = entropy.after(stages), entropy.after(max(stages, plan.stages))
    header, indices = original.header, _index_cost(original, holdings, plan)
    if plan.tolerance is None or header.is_palette:
        return round(indices + planned - held)
    width = interval_width(plan.tolerance) * header.mean_gap
    planes = max(planned, entropy.at_step(math.log2(width)))
    # The histogram counts only whole blocks, so it gives the share that is held but not the total.
    left = 1 - _PLANES_COUNT * held / max(planes, 1)
    keys = 0 if plan.tolerance else _key_cost(header, sweep.region)
    samples = left * _sample_cost(original, sweep.region, width) + keys
    return round(indices + samples * (1 - holdings.share_within(sweep.region, plan.tolerance)))


def _key_cost(header: Header, region: Rect) -> float:
    if not isinstance(header.values, Bins):
        return 0
    keys = np.diff(header.edges)
    return math.log2(max(np.median(keys), 1)) * region.area * header.channels / 8


def _sample_cost(original: Original, region: Rect, width: float) -> float:
    """Estimate the bytes of a region's samples, by how well neighbours predict a few patches."""
    across, down = (
        np.unique(np.linspace(start, max(start, end - _PATCH), 2 * _PATCHES + 1)[1::2].astype(int))
        for start, end in (region[::2], region[1::2])
    )
    places = product(across.tolist(), down.tolist())
    patches = np.array(
        [original.codes(Rect.sized(x, y, _PATCH, _PATCH) & region) for x, y in places], float
    )
    if patches.shape[3] >= 3:
        patches[..., :3:2] -= patches[..., 1:2]
    patches = np.pad(patches, ((0, 0), (1, 0), (1, 0), (0, 0)), "edge")
    guess = 0.75 * (patches[:, 1:, :-1] + patches[:, :-1, 1:]) - 0.5 * patches[:, :-1, :-1]
    spreads = abs(patches[:, 1:, 1:] - guess).mean(axis=2) / width
    return float(np.log2(1 + _BITS_BY_SPREAD * spreads).mean(axis=(0, 1)).sum()) * region.area / 8


def significant_share(held: CoefficientSource, sweep: PlaneSweep, stages: float) -> float:
    """Return the share of a view's coefficients that were significant after `stages`."""
    if held.header.is_gop:
        turns = gop_order_of(held.header, sweep).turns.values()
        shares = (significant_share(Part(held, t.part), t.sweep, stages - t.delay) for t in turns)
        # What a prediction gets right never becomes significant, and is about as much again.
        return (
            sum(shares) / len(held.header.chosen(sweep.frames)) * (1 + bool(held.header.prediction))
        )
    geometry, count = held.header.geometry, 0.0
    planes_short = math.floor((held.header.final_stage - stages) / PASSES)
    for level in range(sweep.reduce + 1, geometry.root + 1):
        region = sweep.region.coarser(1 << geometry.scale(level))
        nodes = region.coarser(CELL)
        inside = region.area / (nodes.finer(CELL) & geometry.bounds[level]).area
        plane = max(0, unit_plane(geometry, level) + planes_short)
        count += inside * held.count_significant(level, nodes, plane)
    return count / (sweep.region.coarser(1 << sweep.reduce).area * held.header.channels)


def quality(held: DecodedPicture, view: View) -> float | None:
    """Estimate the view's PSNR in decibels. It is infinite once exact, and None if unknown."""
    header, sweep = held.header, view.sweep(held.header)
    exact = held.holdings.share_of(view.samples(header)._replace(tolerance=0))
    stages = stages_held(held.holdings, sweep._replace(emphases=())) or max(
        0, stages_held(held.holdings, sweep) - sweep.delay
    )
    if exact == 1:
        return math.inf
    tolerance = view.tolerance(header)
    bounded = held.holdings.share_of(view.samples(header))
    if header.is_palette or not (stages or bounded):
        return None
    error = _variance(header.high - header.low + 1)
    if stages:
        share = significant_share(held, sweep, stages)
        step = header.step_at(stages - header.temporal_gain) / (1 << sweep.reduce)
        error = min(error, _ERROR_SCALE * share**_ERROR_POWER * step**2)
    within_bound = min(error, _variance(interval_width(tolerance)))
    error = error * (1 - bounded) + within_bound * (bounded - exact)
    ordinary = header.values is None and header.meaning.stretch is None
    peak = (1 << header.bits) - 1 if ordinary else max(header.high - header.low, 1)
    return 10 * math.log10(peak**2 / max(error, _LEAST_ERROR))


def _variance(levels: int) -> float:
    """Return the variance of a sample that is uniform over this many code values."""
    return (levels**2 - 1) / 12
