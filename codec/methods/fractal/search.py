"""Finds each piece's best map.

Within a class, sketches pick a short list of domains, which are then fitted pixel by pixel.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.casts import uint64
from ...kernels.constants import Longs
from ...kernels.jit import kernel, step
from ..quantisers import Reals
from .classes import KEYS, SIDE, Sketches, classify, flipped, sketch, sketch_domains
from .domains import (
    CONTRAST,
    CONTRAST_STEP,
    FIELDS,
    FLIPS,
    KIND,
    MOST_CONTRAST,
    SITE,
    TRANSPOSED,
    Lattice,
    Maps,
    place,
    shrinkage,
    source,
)
from .pieces import Boxes, Corners, boxes_of, columns_of, integrate, rows_of

Floats = NDArray[np.float32]

_SHORT_LIST = 32  # This many domains are fitted to a piece, over all kinds and flips.
_SIZES_AN_OCTAVE = 3  # Domains of nearly one size share their sketches.
_FAINT = 1e-3  # A sketch with less contrast is flat.


class _Blocks(NamedTuple):
    """Pieces that ask for a domain, or the domains on offer, in the order of their keys."""

    names: Longs  # A name is a piece's number, or a domain's site.
    sketches: Floats  # They are [cell, block], and each has length 1.
    lengths: Floats
    flips: Longs
    keys: Longs


class _Job(NamedTuple):
    component: Reals
    integral: Reals
    lattice: Lattice
    corners: Corners
    boxes: Boxes
    maps: Maps  # These are the best so far.
    gains: Reals  # Each map saves this squared error.


class _Scratch(NamedTuple):
    likeness: Floats  # It has an entry for each domain in the class.
    listed: Longs  # This is the short list, best first.
    promise: Reals  # Each listed domain explains this share of the sketch.


@step
def _fit(job: _Job, piece: int, kind: int, flips: int, site: int) -> None:
    """Fit a map by least squares, with the contrast quantised before the error is judged."""
    domain, integral = place(job.lattice, job.boxes, piece, kind, site), job.integral
    count = wanted = offered = squares = products = 0.0
    top, bottom = rows_of(job.corners, piece, job.lattice.height)
    for row in range(top, bottom):
        left, right = columns_of(job.corners, piece, row, job.lattice.width)
        for column in range(left, right):
            y, x = source(job.boxes, piece, domain, kind, flips, row + 0.5, column + 0.5)
            y0, x0 = uint64(y - domain.rows / 2), uint64(x - domain.columns / 2)
            y1, x1 = y0 + uint64(domain.rows), x0 + uint64(domain.columns)
            value = integral[y1, x1] - integral[y1, x0] - integral[y0, x1] + integral[y0, x0]
            target = job.component[row, column]
            count, wanted, offered = count + 1, wanted + target, offered + value
            squares, products = squares + value * value, products + value * target
    footprint = domain.rows * domain.columns
    spread = (squares - offered * offered / count) / footprint**2
    agreement = (products - offered * wanted / count) / footprint
    if spread > _FAINT:
        contrast = max(
            -MOST_CONTRAST, min(round(agreement / spread / CONTRAST_STEP), MOST_CONTRAST)
        )
        gain = contrast * CONTRAST_STEP * (2 * agreement - contrast * CONTRAST_STEP * spread)
        if gain > job.gains[piece]:
            job.gains[piece] = gain
            job.maps[piece, CONTRAST], job.maps[piece, KIND] = contrast, kind
            job.maps[piece, FLIPS], job.maps[piece, SITE] = flips, site


@step
def _short_list(
    asking: _Blocks, query: int, pool: _Blocks, first: int, count: int, scratch: _Scratch
) -> None:
    likeness, listed, promise = scratch
    for index in range(count):
        likeness[uint64(index)] = 0
    for cell in range(SIDE * SIDE):
        weight = asking.sketches[cell, query]
        for index in range(count):
            likeness[uint64(index)] += weight * pool.sketches[cell, uint64(first + index)]
    for rank in range(len(listed)):
        listed[rank], promise[rank] = -1, 0
    reach, least = MOST_CONTRAST * CONTRAST_STEP / asking.lengths[query], 0.0
    for index in range(count):
        alike = abs(likeness[uint64(index)])
        if alike * alike <= least:
            continue
        used = min(alike, reach * pool.lengths[first + index])  # A faint domain falls short.
        share, rank = used * (2 * alike - used), len(listed) - 1
        if share > least:
            while rank and promise[rank - 1] < share:
                listed[rank], promise[rank] = listed[rank - 1], promise[rank - 1]
                rank -= 1
            listed[rank], promise[rank] = first + index, share
            least = promise[len(listed) - 1]


@kernel
def _match(
    job: _Job, asking: _Blocks, kinds: Longs, pool: _Blocks, starts: Longs, scratch: _Scratch
) -> None:
    for query in range(len(asking.names)):
        first, end = starts[asking.keys[query]], starts[asking.keys[query] + 1]
        _short_list(asking, query, pool, first, end - first, scratch)
        for domain in scratch.listed:
            if domain >= 0:
                flips = asking.flips[query] ^ pool.flips[domain]
                _fit(job, asking.names[query], kinds[query], flips, pool.names[domain])


def _blocks(sketches: Sketches, classes: int) -> _Blocks:
    """Classify blocks, and name them by their positions in `sketches`. Flat ones are left out."""
    upright, flips, keys = classify(sketches, classes)
    cells = upright.reshape(SIDE * SIDE, -1)
    lengths = np.sqrt(np.einsum("cb,cb->b", cells, cells))
    order = np.argsort(keys.astype(np.uint8), kind="stable")
    order = order[lengths[order] > _FAINT]
    lengths = lengths[order]
    return _Blocks(order, cells.take(order, 1) / lengths, lengths, flips[order], keys[order])


def _asking(sketches: Sketches, kinds: Longs, classes: int) -> _Blocks:
    """Return each piece as its domain would look. A negative contrast puts it in another class.

    With no classes, nothing gives the flips, so all four are tried.
    """
    count = len(kinds)
    sketches = np.where(kinds & TRANSPOSED > 0, sketches.swapaxes(0, 1), sketches)
    if classes > 1:
        blocks = _blocks(np.concatenate([sketches, -sketches], 2), classes)
    else:
        blocks = _blocks(flipped(np.tile(sketches, 4), np.arange(4).repeat(count)), classes)
        blocks = blocks._replace(flips=blocks.names // count)
    return blocks._replace(names=blocks.names % count)


def _domain_sizes(boxes: Boxes, kind: int) -> Longs:
    sizes: Longs = (boxes[:, :1:-1] if kind & TRANSPOSED else boxes[:, 2:]) * shrinkage(kind)
    return sizes


def best_maps(
    component: Reals, corners: Corners, kinds: Sequence[int], classes: int
) -> tuple[Maps, Reals]:
    """Return each piece's map, and the squared error that it saves over leaving the piece flat."""
    boxes, lattice, integral = (
        boxes_of(corners),
        Lattice.over(*component.shape),
        integrate(component),
    )
    maps, gains = np.zeros((len(boxes), FIELDS), np.int64), np.zeros(len(boxes))
    job = _Job(component, integral, lattice, corners, boxes, maps, gains)
    length = max(1, _SHORT_LIST // len(kinds) // (2 if classes > 1 else 4))
    scratch = _Scratch(
        np.empty(lattice.sites, np.float32), np.empty(length, np.int64), np.empty(length)
    )
    sketches = sketch(integral, boxes)
    sizes = np.stack([_domain_sizes(boxes, kind) for kind in kinds])
    which, pieces = np.nonzero((sizes <= component.shape).all(2))
    sizes, wanted = sizes[which, pieces], np.array(kinds)[which]
    grades = np.rint(np.log2(sizes) * _SIZES_AN_OCTAVE).astype(np.int64) @ (1 << 8, 1)
    for grade in np.unique(grades):
        group = np.flatnonzero(grades == grade)
        height, width = map(int, np.median(sizes[group], 0))
        pool = _blocks(sketch_domains(integral, lattice, height, width), classes)
        starts = np.searchsorted(pool.keys, np.arange(KEYS + 1))
        asking = _asking(sketches.take(pieces[group], 2), wanted[group], classes)
        group = group[asking.names]
        _match(job, asking._replace(names=pieces[group]), wanted[group], pool, starts, scratch)
    return maps, gains
