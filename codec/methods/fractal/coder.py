"""Whole pictures, on any partition. The colour differences are coded at half size."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import cv2
import numpy as np

from skydrip.codec.syntax.varint import Reader
from skydrip.imaging.errors import LimitError

from ...kernels.constants import Longs
from .. import budget, entropy
from ..colour import Planes
from ..interface import MAX_SAMPLES, Canvas
from ..options import Option, Options, Span, Use
from ..quantisers import Reals, read_step, write_step
from . import attractor, stream
from .attractor import Copier
from .domains import FIELDS, Lattice
from .pieces import Corners, owners_of
from .tree import Partition, Pruned, Tree

OPTIONS = (
    Option("tolerance", Span(0, 65535), None, Use.QUALITY),
    Option("classes", ("72", "3", "1"), "72", Use.ENCODE),
    Option("scale", Span(0.125, 16), 1, Use.DECODE),
    Option("decoder", ("average", "sample", "direct"), "average", Use.DECODE),
    Option("passes", range(65), 10, Use.DECODE),
)
MOST_SAMPLES = 1 << 22

_SMOOTHINGS, _SMOOTHING_STEP = 6, 1 / 16
_PRICE = 0.115  # Of a bit, in squared steps: the slope of a uniform quantiser, ln 2 / 6.
_CUTS_A_BYTE = 2  # More than a budget can pay for.
_ROUNDS = 3  # Of correcting the brightness.


class _Sheet(NamedTuple):
    """A plane as it is coded."""

    shape: tuple[int, int]
    weight: float  # What an error of 1 does to the picture.


class _Code(NamedTuple):
    corners: Corners
    copier: Copier
    brightness: Reals


def _sheets(canvas: Canvas) -> list[_Sheet]:
    half = (canvas.height + 1) // 2, (canvas.width + 1) // 2
    return [
        _Sheet(half, 2 * gain)
        if canvas.coloured and channel in (1, 2)
        else _Sheet((canvas.height, canvas.width), gain)
        for channel, gain in enumerate(canvas.gains)
    ]


def _resized(plane: Reals, shape: tuple[int, ...]) -> Reals:
    how = cv2.INTER_AREA if plane.size > shape[0] * shape[1] else cv2.INTER_LINEAR
    return np.asarray(cv2.resize(plane, shape[::-1], interpolation=how), np.float64)


def _areas_and_steps(owners: Longs, pieces: int, step: float) -> tuple[Longs, Longs]:
    """The brightness of a larger piece matters more, and is quantised more finely."""
    areas = np.bincount(owners.ravel(), minlength=pieces).clip(1)
    return areas, np.rint(step / np.sqrt(areas)).clip(1).astype(np.int64)


def _write(
    planes: list[Reals],
    sheets: list[_Sheet],
    partition: Partition,
    pruned: list[Pruned],
    step: float,
) -> bytes:
    (head, step), coder = write_step(step), entropy.writer()
    for plane, sheet, each in zip(planes, sheets, pruned, strict=True):
        stream.code_cuts(coder, partition, sheet.shape, each.cuts)
        order, lattice = stream.reading_order(each.corners), Lattice.over(*sheet.shape)
        copier = Copier.of(each.corners[order], each.maps[order], lattice, sheet.shape)
        areas, steps = _areas_and_steps(copier.owners, len(order), step / sheet.weight)
        stream.code_maps(coder, lattice, areas, copier.maps)
        # The offsets follow from the brightness of all pieces, so each is corrected in turn.
        wanted = copier.means(plane - copier.average(plane))
        levels = np.rint(each.means[order] / steps)
        for _ in range(_ROUNDS):
            levels = np.rint(levels + (wanted - copier.offsets(levels * steps)) / steps)
        stream.code_brightness(coder, copier.owners, steps, levels.astype(np.int64))
    return head + entropy.finish(coder)


def _read(reader: Reader, sheets: list[_Sheet], partition: Partition) -> Iterator[_Code]:
    step, coder = read_step(reader), entropy.reader(reader.rest())
    for sheet in sheets:
        corners, lattice = (
            stream.code_cuts(coder, partition, sheet.shape),
            Lattice.over(*sheet.shape),
        )
        corners = corners[stream.reading_order(corners)]
        maps, levels = np.zeros((len(corners), FIELDS), np.int64), np.zeros(len(corners), np.int64)
        owners = owners_of(corners, sheet.shape, sheet.shape)
        areas, steps = _areas_and_steps(owners, len(corners), step / sheet.weight)
        stream.code_maps(coder, lattice, areas, maps)
        copier = Copier.of(corners, maps, lattice, sheet.shape)
        stream.code_brightness(coder, copier.owners, steps, levels)
        yield _Code(corners, copier, (levels * steps).astype(np.float64))


def _render(code: _Code, shape: tuple[int, ...], options: Options) -> tuple[Copier, Reals]:
    copier, offsets = code.copier, code.copier.offsets(code.brightness)
    if shape != copier.owners.shape:
        copier = Copier.of(code.corners, copier.maps, Lattice.over(*copier.owners.shape), shape)
    start = code.brightness[copier.owners]
    if options["decoder"] == "direct":
        return copier, attractor.solve(copier, offsets, start)
    sampled = options["decoder"] == "sample"
    return copier, attractor.iterate(copier, offsets, start, options["passes"], sampled)


def encode(
    partition: Partition, planes: Planes, canvas: Canvas, options: Options, max_bytes: int | None
) -> bytes:
    sheets, tolerance = _sheets(canvas), options["tolerance"]
    sized = [_resized(plane, sheet.shape) for plane, sheet in zip(planes, sheets, strict=True)]
    room = inf if max_bytes is None else max_bytes - 1
    most_cuts = int(min(_CUTS_A_BYTE * (room + 2), planes.size))
    classes = int(options["classes"])
    trees = [Tree(plane, partition, classes, most_cuts, tolerance or 0) for plane in sized]

    def at_step(step: float) -> bytes:
        pruned = [
            tree.at_price(_PRICE * (step / sheet.weight) ** 2)
            for tree, sheet in zip(trees, sheets, strict=True)
        ]
        return _write(sized, sheets, partition, pruned, step)

    body = b""
    if tolerance is not None:
        pruned = [tree.within(tolerance) for tree in trees]
        body = _write(sized, sheets, partition, pruned, max(2 * tolerance, 0.25))
    if not body or len(body) > room:
        body = budget.fit(at_step, int(room), 0.25, 2 * canvas.peak * sized[0].size ** 0.5)
    errors = np.zeros(_SMOOTHINGS)
    codes = _read(Reader(body, "the picture"), sheets, partition)
    for code, plane, sheet in zip(codes, sized, sheets, strict=True):
        copier, rough = _render(code, sheet.shape, options)
        for level in range(_SMOOTHINGS):
            error = attractor.smooth(copier, rough, level * _SMOOTHING_STEP) - plane
            errors[level] += np.square(error * sheet.weight).sum()
    return bytes([errors.argmin()]) + body


def decode(partition: Partition, data: bytes, canvas: Canvas, options: Options) -> Planes:
    def scaled(shape: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(max(1, round(side * options["scale"])) for side in shape)

    height, width = scaled((canvas.height, canvas.width))
    if height * width * canvas.channels > MAX_SAMPLES:
        raise LimitError(
            f"{width:,} x {height:,} pixels are past the limit of {MAX_SAMPLES:,} samples; "
            "give a smaller scale"
        )
    reader, planes = Reader(data, "the picture"), []
    strength = reader.number(_SMOOTHINGS - 1) * _SMOOTHING_STEP
    for code in _read(reader, _sheets(canvas), partition):
        copier, rough = _render(code, scaled(code.copier.owners.shape), options)
        planes.append(_resized(attractor.smooth(copier, rough, strength), (height, width)))
    return np.stack(planes)
