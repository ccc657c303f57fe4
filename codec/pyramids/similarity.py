"""Formulas of local self-similarity (chapters IV and V), in two or three dimensions.

A block is 4 samples on a side, in parts of 2 on a side. Its formula says how the details within
each part repeat the contrast between the parts: turned or mirrored, and times a gain. The same
formula, applied to the block's details, gives details one level finer.

A corner of a part, or a part of a block, is numbered by bits: 1 is right, 2 is down, 4 is later.
The arithmetic is doubles in a fixed order, with no library function, so every machine agrees.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.constants import Longs
from ..kernels.jit import inline, kernel, step

Reals = NDArray[np.float64]

BLOCK = 4
_MISFIT_COST = 8.0
_TURN_COST = 1 / 1024  # It only breaks ties, in favour of the plainer formula.


class _Formula(NamedTuple):
    symmetries: Longs  # [symmetry, corner] gives the corner that it takes its value from.
    contrast: Reals  # [part] gives its mean, less the block's.
    details: Reals  # [part, corner] gives the sample, less its part's mean.
    turns: Longs  # [part] gives a symmetry.
    gains: Reals  # [part]


class Guess(NamedTuple):
    """The guess for each [frame, row, column], from the best of the blocks that cover it."""

    score: Reals
    misfit: Reals  # The formula misses this share of the details' energy, from 0 to 1.
    children: Reals  # [frame, row, column, corner]


def guess(samples: Reals, in_time: bool) -> Guess:
    """Guess the children. All block positions are tried, so a shift only shifts the guess."""
    corners = np.arange(8 if in_time else 4)
    transposed = corners & 4 | corners >> 1 & 1 | corners << 1 & 2
    symmetries = np.array([order ^ flips for order in (corners, transposed) for flips in corners])
    count = len(corners)
    formula = _Formula(
        symmetries, np.zeros(count), np.zeros((count, count)), 0 * corners, np.zeros(count)
    )
    found = Guess(
        np.full(samples.shape, -np.inf),
        np.ones(samples.shape),
        samples[..., None].repeat(count, -1),
    )
    _search(np.array(samples, np.float64, order="C"), formula, found)
    return found


@inline
def _place(origin: tuple[int, int, int], part: int, corner: int) -> tuple[int, int, int]:
    return (
        origin[0] + 2 * (part >> 2) + (corner >> 2),
        origin[1] + (part & 2) + (corner >> 1 & 1),
        origin[2] + 2 * (part & 1) + (corner & 1),
    )


@step
def _split(samples: Reals, origin: tuple[int, int, int], formula: _Formula) -> tuple[float, float]:
    """Fill in the contrast and the details, and return the block's least and greatest sample."""
    count = len(formula.gains)
    low = high = samples[origin]
    total = 0.0
    for part in range(count):
        mean = 0.0
        for corner in range(count):
            sample = samples[_place(origin, part, corner)]
            formula.details[part, corner] = sample
            low, high, mean = min(low, sample), max(high, sample), mean + sample
        mean /= count
        for corner in range(count):
            formula.details[part, corner] -= mean
        formula.contrast[part] = mean
        total += mean
    for part in range(count):
        formula.contrast[part] -= total / count
    return low, high


@step
def _fit(formula: _Formula) -> float:
    """Fill in the turns and gains (equations 1 to 3), and return the energy of the contrast."""
    count, energy = len(formula.gains), 0.0
    for part in range(count):
        energy += formula.contrast[part] * formula.contrast[part]
    for part in range(count):
        best, formula.turns[part] = 0.0, 0
        for turn in range(len(formula.symmetries)):
            product = 0.0
            for corner in range(count):
                source = formula.symmetries[turn, corner]
                product += formula.details[part, corner] * formula.contrast[source]
            if product > best:
                best, formula.turns[part] = product, turn
        formula.gains[part] = best / energy if energy else 0.0
    return energy


@step
def _judge(formula: _Formula, coarse: float) -> tuple[float, float]:
    """Return the block's score and misfit.

    Free gains and turns would fit any stripes, and would break strokes into dots. A self-similar
    figure has two or more copies of itself, with one turn and one gain. It has no more gain than it
    takes to gather its brightness in those copies.

    The score is the block's energy less a multiple of the residual. So a block that holds a whole
    edge outweighs one that fits by holding only a corner of it.
    """
    count, fine, strongest = len(formula.gains), 0.0, 0
    for part in range(count):
        if formula.gains[part] > formula.gains[strongest]:
            strongest = part
        for corner in range(count):
            fine += formula.details[part, corner] * formula.details[part, corner]
    turn, copies, total = formula.turns[strongest], 0, 0.0
    for part in range(count):
        if formula.turns[part] == turn and 2 * formula.gains[part] >= formula.gains[strongest]:
            copies, total = copies + 1, total + formula.gains[part]
    gain = min(total, count) / copies if copies > 1 else 0.0
    missed = max(0.0, fine - coarse * gain * (2 * total - copies * gain))
    score = (count * coarse + fine) * (1 - _TURN_COST if turn else 1) - _MISFIT_COST * missed
    return score, missed / fine if fine else 0.0


@kernel
def _search(samples: Reals, formula: _Formula, found: Guess) -> None:
    count = len(formula.gains)
    frames, rows, columns = samples.shape
    for frame in range(frames - BLOCK + 1 if count == 8 else frames):
        for row in range(rows - BLOCK + 1):
            for column in range(columns - BLOCK + 1):
                low, high = _split(samples, (frame, row, column), formula)
                score, misfit = _judge(formula, _fit(formula))
                for part in range(count):
                    gain, turned = formula.gains[part], formula.symmetries[formula.turns[part]]
                    for corner in range(count):
                        place = _place((frame, row, column), part, corner)
                        if score <= found.score[place]:
                            continue
                        found.score[place], found.misfit[place] = score, misfit
                        for child in range(count):
                            detail = gain * formula.details[turned[corner], turned[child]]
                            value = samples[place] + detail
                            if gain > 1:  # A line keeps its brightness as it narrows.
                                value = min(max(value, low), high)
                            found.children[place][child] = value
