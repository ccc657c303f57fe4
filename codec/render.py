"""The best picture that some holdings give. None of this feeds back into the coding."""

import numpy as np
from numpy.typing import NDArray

from .claims import COARSEST_TOLERANCE
from .geometry import Rect
from .holdings import Holdings
from .kernels.constants import BLOCK, FRACTION_BITS, UNKNOWN, Ints
from .kernels.display import DisplayModel, expect_nodes
from .kernels.nodes import node_array
from .kernels.sample_features import interval_width
from .model import shipped_weights
from .quadtree import Source
from .raster import Raster, Samples
from .synthesis import Synthesis
from .view import View
from .workspace import Workspace

_PIECE = 256  # Pixels on a side of the pieces in which a picture is rebuilt.
_RESAMPLING_REACH = 8
_WIDTHS = np.array([interval_width(min(t, COARSEST_TOLERANCE)) for t in range(UNKNOWN + 1)])


class Expectation:
    """Each coefficient's expected value, worked out once, for the nodes that are asked for."""

    def __init__(self, workspace: Workspace, model: DisplayModel) -> None:
        self._workspace = workspace
        self._model = model
        self._values = node_array(len(workspace.pool.known), np.int32)
        self.synthesis = Synthesis(workspace.header, workspace.pool, self._values, self._prepare)

    def _prepare(self, channel: int, level: int, nodes: Rect) -> None:
        workspace = self._workspace
        awake = workspace.awake(level)[channel]
        parts = [part for row, column, part in nodes.squares(BLOCK) if awake[row, column]]
        for part in parts:
            workspace.require(channel, level, nodes)  # Keeps finished parts from being evicted.
            lowpass, corner = workspace.surround(channel, level, part)
            expect_nodes(workspace.pool, self._model, lowpass, corner, part.shape, self._values)


def render(
    source: Source, holdings: Holdings, view: View, model: DisplayModel | None = None
) -> Raster:
    header = source.header
    area, shape = view.area(header), view.output_shape(header)
    if shape == area.shape and holdings.share_within(area, 0) == 1:
        return _raster(source.samples(area))
    model = model or DisplayModel.of(shipped_weights().display)
    expectation = Expectation(Workspace(source, holdings), model)
    synthesis = expectation.synthesis
    # Where the samples are held they beat the planes, whatever the size of the output.
    level = 0 if holdings.share_within(area, view.tolerance) == 1 else view.sweep(header).reduce
    window = area
    if shape != area.shape and level:
        window = area.coarser(1 << level).grown(_RESAMPLING_REACH) & header.geometry.bounds[level]
    samples = np.empty((*window.shape, header.channels), header.dtype)
    for _, _, piece in window.squares(_PIECE):
        if level:
            values = _rounded(synthesis.picture(level, piece))
        else:
            values = _best_samples(source, holdings, synthesis, piece, view.max_error)
        values = values.clip(0, header.high - header.low) + header.low
        samples[piece.inside(window)] = values.transpose(1, 2, 0)
    if shape != area.shape:
        samples = _resample(samples, window, level, area, shape).clip(header.low, header.high)
    return _raster(samples)


def _raster(samples: Samples) -> Raster:
    return Raster(samples[:, :, 0] if samples.shape[2] == 1 else samples)


def _rounded(values: Ints) -> NDArray[np.integer]:
    return (values + (1 << FRACTION_BITS - 1)) >> FRACTION_BITS


def _best_samples(
    source: Source, holdings: Holdings, synthesis: Synthesis, piece: Rect, max_error: int
) -> NDArray[np.integer]:
    """The reconstruction, moved as far as it takes to keep each known interval's promise."""
    tolerances = holdings.tolerances(piece)
    if tolerances.min() == UNKNOWN:
        return _rounded(synthesis.picture(0, piece))
    held = source.samples(piece).transpose(2, 0, 1).astype(np.int32) - source.header.low
    if tolerances.max() == 0:
        return held
    rebuilt = _rounded(synthesis.picture(0, piece))
    width = _WIDTHS[tolerances]
    first = held - held % width
    last = np.minimum(first + width - 1, source.header.high - source.header.low)
    slack = np.maximum(max_error, width // 2)
    bounded = rebuilt.clip(np.maximum(first, last - slack), np.minimum(last, first + slack))
    return np.where(tolerances == UNKNOWN, rebuilt, bounded)


def _resample(
    samples: Samples, window: Rect, level: int, area: Rect, shape: tuple[int, int]
) -> Samples:
    """Fit `area` into `shape`. A low-pass sample sits on the first pixel that it stands for."""
    from PIL import Image

    margin = 1 if level else 0
    edges = (np.array(area) - 0.5) / (1 << level) + 0.5 - np.array(window[:2] * 2) + margin
    out = np.empty((*shape, samples.shape[2]), samples.dtype)
    for channel in range(samples.shape[2]):
        plane = Image.fromarray(np.pad(samples[:, :, channel], margin, "edge").astype(np.float32))
        resized = plane.resize(shape[::-1], Image.Resampling.LANCZOS, box=tuple(edges.tolist()))
        out[:, :, channel] = np.rint(np.asarray(resized)).clip(0, np.iinfo(samples.dtype).max)
    return out
