"""The encoder's choice of a GOP's motion and weights, made on small copies of its frames."""

import math
from dataclasses import replace
from itertools import accumulate, groupby

import numpy as np

from skydrip.imaging.rect import Rect

from ..kernels.constants import PASSES, Ints
from ..kernels.wavelet import analyse
from ..syntax.gop import (
    CORRECTION_GRAIN,
    FULL_UPDATE,
    MOST_TICKS,
    USUAL_TICKS,
    GopLayout,
    Pair,
    pairs_of,
)
from ..syntax.motion import EIGHTHS, Field, Window, add_moved
from ..syntax.temporal import analyse_frames, gains
from .motion_search import Floats, FramePair, Mesh

FRAME_WORTH = 6000  # A frame's error costs about this many bits on the links that we serve.
_PAIR_WORTH = 1000  # This is the same for each prediction in a video, whose frames get far fewer.
_DRIFT_WORTH = 300  # This is for a video's steady motion, which corrections would mostly undo.
_MOST_FRAME_PAIRS = 8
_COEFFICIENTS = 1 << 14  # This many coefficients stand for all of a frame's.
_SIGNIFICANT = 0.04, 0.3  # A coarse and a fine picture send these shares of them.
_LEAST_GAIN = 0.04  # A smaller gain is within the error of the estimate.
_WEIGHTS = [(left, right) for left in range(9) for right in range(9 - left)]


def reduced(components: Ints, levels: int) -> Ints:
    """Return the low-pass subband of the first channel, as [1, row, column]."""
    component: Ints = components[0].copy()
    for _ in range(levels):
        analyse(component)
        component = component[::2, ::2].copy()
    return component[None]


def _details(components: Ints) -> Floats:
    """Return an even sample of the coefficients, scaled to equal gain."""
    component = components[0].copy()
    found: list[Floats] = []
    while max(component.shape) > 4:
        analyse(component)
        gain = np.float32(2 << len(found) // 3)
        found += [component[y::2, x::2].ravel() * gain for y, x in ((0, 1), (1, 0), (1, 1))]
        component = component[::2, ::2].copy()
    every = np.concatenate([*found, component.ravel() * np.float32(1 << len(found) // 3)])
    return np.asarray(every[:: len(every) // _COEFFICIENTS | 1], np.float32)


def _cost(details: Floats, step: float) -> float:
    """Return a cost that rises as bits and error together do."""
    return float(np.log2(1 + np.square(details / np.float32(step))).sum())


def _ticks(frames: int, times: tuple[int, ...]) -> tuple[int, ...]:
    gaps = np.diff(times or range(frames))
    scaled = np.rint(USUAL_TICKS * gaps / max(np.median(gaps), 1)).clip(1, MOST_TICKS)
    return (0, *accumulate(int(gap) for gap in scaled))


def choose_gop(plain: GopLayout, frames: list[Ints], mesh: Mesh) -> GopLayout:
    """Add lifting steps to `plain`, if they save bytes. `frames` are at the mesh's level."""
    gop = replace(plain, ticks=_ticks(plain.frames, plain.timing.times), update=FULL_UPDATE)
    details = [_details(frame) for frame in frames]
    ranked = np.quantile(abs(np.concatenate(details)), 1 - np.array(_SIGNIFICANT))
    steps = np.maximum(ranked, 128).tolist()
    gop = _with_motion(gop, [mesh.prepared(frame[0]) for frame in frames], mesh)
    # A video is seen once at a middling quality, while scans must look good from the start.
    step = steps[0] if gop.timing.end is None else math.sqrt(math.prod(steps))
    gop = _with_weights(gop, frames, details, mesh.level, step)
    subbands = [frame.copy() for frame in frames]
    analyse_frames(gop, subbands, mesh.level)
    weighed = [
        _details(subbands[subband]) * np.float32(2 ** (gain / PASSES))
        for subband, gain in gains(gop, range(gop.frames)).items()
    ]
    ratios = [
        sum(_cost(each, step) for each in weighed)
        / (sum(_cost(each, step) for each in details) + 1)
        for step in steps
    ]
    return gop if gop.weights and ratios[0] < 1 - _LEAST_GAIN and ratios[1] < 1 else plain


def _with_motion(gop: GopLayout, pictures: list[Floats], mesh: Mesh) -> GopLayout:
    def frame_pair(target: int, source: int) -> FramePair:
        elapsed = (gop.ticks[source] - gop.ticks[target]) / USUAL_TICKS
        return FramePair(pictures[target], pictures[source], elapsed)

    def spread(span: int, count: int) -> list[FramePair]:
        firsts = np.unique(np.linspace(0, gop.frames - 1 - span, count).round().astype(int))
        ways = [
            (first, first + span)[:: 1 - 2 * (n % 2)] for n, first in enumerate(firsts.tolist())
        ]
        return [frame_pair(*way) for way in ways]

    near = spread(1, _MOST_FRAME_PAIRS // 2)
    frame_pairs = near + spread(min(2, gop.frames - 1), _MOST_FRAME_PAIRS // 2)
    zero = np.zeros(mesh.shape)
    worth = FRAME_WORTH if gop.timing.end is None else _DRIFT_WORTH
    vertices = mesh.fit(frame_pairs, mesh.start(near), zero, 3, worth * (gop.frames - 1))
    gop = replace(gop, steady=Field(vertices, mesh.spacing))
    corrections: dict[Pair, Ints] = {}
    if gop.timing.end is not None:  # Weather drifts steadily, but little else does.
        for pair in pairs_of(gop.frames):
            own, base = (
                [frame_pair(*pair)._replace(elapsed=1)],
                gop.field_of(pair).vertices.astype(float),
            )
            correction = mesh.fit(own, mesh.start(own), base, 2, _PAIR_WORTH, CORRECTION_GRAIN)
            if correction.any():
                corrections[pair] = correction
    return replace(gop, corrections=corrections)


def _with_weights(
    gop: GopLayout, frames: list[Ints], details: list[Floats], level: int, step: float
) -> GopLayout:
    area = Rect(0, 0, frames[0].shape[2], frames[0].shape[1])
    weights: dict[Pair, int] = {}
    for target, found in groupby(pairs_of(gop.frames), lambda pair: pair[0]):
        pairs, guesses = list(found), []
        for pair in pairs:
            moved = Window(np.zeros_like(frames[0]), area)
            add_moved(moved, area, Window(frames[pair[1]], area), gop.field_of(pair), level, 16)
            guesses.append(_details(moved.components) / EIGHTHS)
        choices = dict.fromkeys(choice[: len(pairs)] for choice in _WEIGHTS)
        residuals = (details[target] - np.array(c, np.float32) @ guesses for c in choices)
        _, best = min(zip((_cost(residual, step) for residual in residuals), choices, strict=True))
        weights |= {pair: weight for pair, weight in zip(pairs, best, strict=True) if weight}
    corrections = {pair: vertices for pair, vertices in gop.corrections.items() if pair in weights}
    return replace(gop, weights=weights, corrections=corrections)
