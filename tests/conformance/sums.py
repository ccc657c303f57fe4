"""Checksums of what a decoder holds, as README.md describes them."""

import zlib

import numpy as np

from skydrip.codec.coding.parts import Part
from skydrip.codec.coding.temporal_synthesis import TemporalSynthesis
from skydrip.codec.coding.workspace import Workspace
from skydrip.codec.kernels.constants import CELL, UNKNOWN
from skydrip.codec.kernels.nodes import interleave
from skydrip.codec.render.samples import read_samples


def checksums(held):
    header = held.header
    if not header.is_gop:
        return _of_still(held)
    parts = [Part(held, number) for number in range(header.frames)]
    for number, part in enumerate(parts):
        part.holdings = held.holdings.part(number)
    each = [_of_still(part, parts[header.mask_part(n)]) for n, part in enumerate(parts)]
    sums = {name: crc(np.array([own[name] for own in each]).astype(np.int32)) for name in each[0]}
    workspaces = [Workspace(part, part.holdings) for part in parts]
    synthesis, level = (
        TemporalSynthesis(held, lambda part: workspaces[part].known),
        min(1, header.geometry.levels),
    )
    frames = [
        synthesis.components([frame], scale, header.geometry.bounds[scale])[frame]
        for scale in (0, level)
        for frame in range(header.frames)
    ]
    return sums | {"frames": crc(np.concatenate(frames, axis=None))}


def _of_still(held, mask_owner=None):
    header = held.header
    sums = {"coefficients": crc(_coefficients(held)), "samples": crc(_intervals(held))}
    if header.classes:
        sums["indices"] = crc(_indices(mask_owner or held))
    if header.values or header.classes:
        exact = held.holdings.tolerances(header.bounds).transpose(1, 2, 0) == 0
        samples = read_samples(held, header.bounds)[exact]
        sums["exact"] = zlib.crc32(samples.astype(samples.dtype.newbyteorder("<")).tobytes())
    return sums


def _indices(held):
    levels = []
    for level, bounds in enumerate(held.header.geometry.bounds[:-1]):
        known = held.holdings.indexed(level + 1, bounds.coarser(2)).repeat(2, 0).repeat(2, 1)
        levels.append(np.where(known[bounds.slices], held.indices(level, bounds).astype(int), -1))
    return np.concatenate(levels, axis=None)


def crc(values):
    return zlib.crc32(np.ascontiguousarray(values, "<i4").tobytes())


def _coefficients(held):
    workspace, geometry, nodes = Workspace(held, held.holdings), held.header.geometry, []
    for channel in range(held.header.channels):
        for level in range(1, geometry.root + 1):
            for y, x, node in geometry.bounds[level].coarser(CELL).squares(1):
                workspace.require(channel, level, node)
                side = CELL if level == geometry.root else 2 * CELL
                area, pool = np.zeros((side, side), np.int32), workspace.pool
                interleave(pool, pool.known, (channel, level, y * CELL, x * CELL), area)
                if level == geometry.root:
                    nodes.append([area, 0 * area, 0 * area])
                else:
                    nodes.append([area[::2, 1::2], area[1::2, ::2], area[1::2, 1::2]])
    return nodes


def _intervals(held):
    header = held.header
    tolerances = held.holdings.tolerances(header.bounds).astype(np.int64)
    known = tolerances != UNKNOWN
    if header.classes:
        fixed = header.classes.fixes(header.channels)[held.indices(0, header.bounds)]
        known &= ~fixed.transpose(2, 0, 1)
    widths = np.maximum((3 << tolerances * known) >> 1, 1)
    values = header.value_table.ranks[held.codes(header.bounds).transpose(2, 0, 1) - header.low]
    return np.stack([values - values % widths, widths], axis=-1) * known[..., None]
