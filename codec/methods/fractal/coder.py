"""Codes whole pictures, on any partition. The colour differences are coded at half size."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import cv2
import numpy as np

from skydrip.codec.syntax.varint import Reader
from skydrip.imaging.errors import LimitError

from ...kernels.constants import Longs
from .. import budget, entropy
from ..colour import Components
from ..interface import MAX_SAMPLES, PictureSpec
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
# A bit is worth this many squared steps. It is a uniform quantiser's slope, ln 2 / 6.
_PRICE = 0.115
_CUTS_A_BYTE = 2  # No budget can pay for this many.
_ROUNDS = 3  # The brightness is corrected this many times.


class _Layout(NamedTuple):
    """A component's shape and weight, as it is coded."""

    shape: tuple[int, int]
    weight: float  # An error of 1 has this effect on the picture.


class _Code(NamedTuple):
    corners: Corners
    copier: Copier
    brightness: Reals


def _layouts(spec: PictureSpec) -> list[_Layout]:
    half = (spec.height + 1) // 2, (spec.width + 1) // 2
    return [
        _Layout(half, 2 * gain)
        if spec.coloured and channel in (1, 2)
        else _Layout((spec.height, spec.width), gain)
        for channel, gain in enumerate(spec.gains)
    ]


def _resized(component: Reals, shape: tuple[int, ...]) -> Reals:
    how = cv2.INTER_AREA if component.size > shape[0] * shape[1] else cv2.INTER_LINEAR
    return np.asarray(cv2.resize(component, shape[::-1], interpolation=how), np.float64)


def _areas_and_steps(owners: Longs, pieces: int, step: float) -> tuple[Longs, Longs]:
    """Return each piece's area and step. A larger piece's brightness is quantised more finely."""
    areas = np.bincount(owners.ravel(), minlength=pieces).clip(1)
    return areas, np.rint(step / np.sqrt(areas)).clip(1).astype(np.int64)


def _write(
    components: list[Reals],
    layouts: list[_Layout],
    partition: Partition,
    pruned: list[Pruned],
    step: float,
) -> bytes:
    (head, step), coder = write_step(step), entropy.writer()
    for component, layout, each in zip(components, layouts, pruned, strict=True):
        stream.code_cuts(coder, partition, layout.shape, each.cuts)
        order, lattice = stream.reading_order(each.corners), Lattice.over(*layout.shape)
        copier = Copier.of(each.corners[order], each.maps[order], lattice, layout.shape)
        areas, steps = _areas_and_steps(copier.owners, len(order), step / layout.weight)
        stream.code_maps(coder, lattice, areas, copier.maps)
        # The offsets follow from the brightness of all pieces, so each is corrected in turn.
        wanted = copier.means(component - copier.average(component))
        indices = np.rint(each.means[order] / steps)
        for _ in range(_ROUNDS):
            indices = np.rint(indices + (wanted - copier.offsets(indices * steps)) / steps)
        stream.code_brightness(coder, copier.owners, steps, indices.astype(np.int64))
    return head + entropy.finish(coder)


def _read(reader: Reader, layouts: list[_Layout], partition: Partition) -> Iterator[_Code]:
    step, coder = read_step(reader), entropy.reader(reader.rest())
    for layout in layouts:
        corners, lattice = (
            stream.code_cuts(coder, partition, layout.shape),
            Lattice.over(*layout.shape),
        )
        corners = corners[stream.reading_order(corners)]
        maps, indices = np.zeros((len(corners), FIELDS), np.int64), np.zeros(len(corners), np.int64)
        owners = owners_of(corners, layout.shape, layout.shape)
        areas, steps = _areas_and_steps(owners, len(corners), step / layout.weight)
        stream.code_maps(coder, lattice, areas, maps)
        copier = Copier.of(corners, maps, lattice, layout.shape)
        stream.code_brightness(coder, copier.owners, steps, indices)
        yield _Code(corners, copier, (indices * steps).astype(np.float64))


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
    partition: Partition,
    components: Components,
    spec: PictureSpec,
    options: Options,
    max_bytes: int | None,
) -> bytes:
    layouts, tolerance = _layouts(spec), options["tolerance"]
    sized = [
        _resized(component, layout.shape)
        for component, layout in zip(components, layouts, strict=True)
    ]
    room = inf if max_bytes is None else max_bytes - 1
    most_cuts = int(min(_CUTS_A_BYTE * (room + 2), components.size))
    classes = int(options["classes"])
    trees = [Tree(component, partition, classes, most_cuts, tolerance or 0) for component in sized]

    def at_step(step: float) -> bytes:
        pruned = [
            tree.at_price(_PRICE * (step / layout.weight) ** 2)
            for tree, layout in zip(trees, layouts, strict=True)
        ]
        return _write(sized, layouts, partition, pruned, step)

    body = b""
    if tolerance is not None:
        pruned = [tree.within(tolerance) for tree in trees]
        body = _write(sized, layouts, partition, pruned, max(2 * tolerance, 0.25))
    if not body or len(body) > room:
        body = budget.fit(at_step, int(room), 0.25, 2 * spec.peak * sized[0].size ** 0.5)
    errors = np.zeros(_SMOOTHINGS)
    codes = _read(Reader(body, "the picture"), layouts, partition)
    for code, component, layout in zip(codes, sized, layouts, strict=True):
        copier, rough = _render(code, layout.shape, options)
        for level in range(_SMOOTHINGS):
            error = attractor.smooth(copier, rough, level * _SMOOTHING_STEP) - component
            errors[level] += np.square(error * layout.weight).sum()
    return bytes([errors.argmin()]) + body


def decode(partition: Partition, data: bytes, spec: PictureSpec, options: Options) -> Components:
    def scaled(shape: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(max(1, round(side * options["scale"])) for side in shape)

    height, width = scaled((spec.height, spec.width))
    if height * width * spec.channels > MAX_SAMPLES:
        raise LimitError(
            f"{width:,} x {height:,} pixels are past the limit of {MAX_SAMPLES:,} samples; "
            "give a smaller scale"
        )
    reader, components = Reader(data, "the picture"), []
    strength = reader.number(_SMOOTHINGS - 1) * _SMOOTHING_STEP
    for code in _read(reader, _layouts(spec), partition):
        copier, rough = _render(code, scaled(code.copier.owners.shape), options)
        components.append(_resized(attractor.smooth(copier, rough, strength), (height, width)))
    return np.stack(components)
