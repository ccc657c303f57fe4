"""Renders the best picture that some holdings give. None of this feeds back into the coding."""

from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.raster import Raster, Samples
from skydrip.imaging.rect import Rect

from ..coding.formats import weights_of
from ..coding.source import CODES, CoefficientSource, layer_of
from ..coding.synthesis import PIECE, Rebuild, Synthesis
from ..coding.workspace import Workspace
from ..kernels.constants import BLOCK, FRACTION_BITS, UNKNOWN, Bytes, Ints
from ..kernels.display import DisplayModel, expect_nodes
from ..kernels.nodes import node_array
from ..kernels.sample_features import interval_width
from ..progression.holdings import Holdings
from ..progression.view import View
from ..syntax.bounds import COARSEST_TOLERANCE, codes_within
from ..syntax.colour import from_transform_input
from ..syntax.header import Header
from .indices import show_indices
from .postfilter import postfiltered, suits
from .samples import add_keys, read_samples, to_samples

_RESAMPLING_REACH = 8
_WIDTHS = np.array([interval_width(min(t, COARSEST_TOLERANCE)) for t in range(UNKNOWN + 1)])


class Expectation:
    """Each coefficient's expected value. It is computed once, for the nodes that are asked for."""

    def __init__(self, workspace: Workspace, model: DisplayModel) -> None:
        self._workspace = workspace
        self._model = model
        self._values = node_array(len(workspace.pool.known), np.int32)
        self.synthesis = Synthesis(workspace.header, workspace.pool, self._values, self._prepare)

    def _prepare(self, channel: int, level: int, nodes: Rect) -> None:
        workspace = self._workspace
        significant = workspace.significant(level)[channel]
        parts = [part for row, column, part in nodes.squares(BLOCK) if significant[row, column]]
        for part in parts:
            # This keeps finished parts from being evicted.
            workspace.require(channel, level, nodes)
            lowpass, corner = workspace.surround(channel, level, part)
            expect_nodes(workspace.pool, self._model, lowpass, corner, part.shape, self._values)


def expectation_of(
    source: CoefficientSource, holdings: Holdings, model: DisplayModel | None = None
) -> Expectation:
    model = model or DisplayModel.of(weights_of(source.header).display)
    return Expectation(Workspace(source, holdings), model)


def render(
    source: CoefficientSource,
    holdings: Holdings,
    view: View,
    model: DisplayModel | None = None,
    postfilter: bool = False,
) -> Raster:
    """Render a still. Without the post-filter, the result is what the viewer shows.

    The transform is undone only where the exact layer lacks samples.
    """
    expectation = cache(partial(expectation_of, source, holdings, model))

    def components(level: int, piece: Rect) -> Ints:
        return expectation().synthesis.components(level, piece)

    rebuild = rebuilder(components, holdings, 0 if postfilter else None)
    return Renderer(source, holdings, holdings, rebuild).raster(view)


def rebuilder(components: Rebuild, holdings: Holdings, gain: int | None) -> Rebuild:
    """Return a function that gives companded values. It post-filters unless `gain` is None."""
    header = holdings.header

    def rebuild(level: int, piece: Rect) -> Ints:
        if level or gain is None or not suits(header):
            return from_transform_input(components(level, piece), header.low, header.high)
        found = postfiltered(partial(components, 0), holdings, gain, piece)
        return from_transform_input(found, header.low, header.high)

    return rebuild


def window_of(header: Header, view: View, level: int) -> Rect:
    """Return the part of a level from which a view is shown."""
    area = view.area(header)
    if not level:
        return area
    return area.coarser(1 << level).grown(_RESAMPLING_REACH) & header.geometry.bounds[level]


class Renderer:
    """A still or a frame. `indexed` are the holdings that have its indices."""

    def __init__(
        self, source: CoefficientSource, holdings: Holdings, indexed: Holdings, rebuild: Rebuild
    ) -> None:
        self._source = source
        self._holdings = holdings
        self._indexed = indexed
        self._rebuild = rebuild

    def raster(self, view: View) -> Raster:
        source, header = self._source, self._source.header
        area, shape = view.area(header), view.output_shape(header)
        # Held samples are better than the planes, whatever the size of the output.
        bounded = self._holdings.share_within(area, view.tolerance(header)) == 1
        level = 0 if bounded else view.sweep(header).reduce
        indices = None
        if header.classes and (header.is_palette or shape != area.shape):
            indices = show_indices(source, self._indexed, level, area, shape)
        if header.classes and header.is_palette:
            samples = header.classes.samples(header.dtype)[indices]
        elif shape != area.shape:
            samples = to_samples(header, _reduced(source, self, level, view), indices)
        else:
            samples = np.empty((*shape, header.channels), header.dtype)
            for _, _, piece in area.squares(PIECE):
                samples[piece.inside(area)] = self.samples(piece, view.max_error)
        meaning = header.meaning.of_part(area, shape)
        return Raster(samples[:, :, 0] if header.channels == 1 else samples, meaning)

    def samples(self, piece: Rect, max_error: float) -> Samples:
        source, header = self._source, self._source.header
        tolerances = self._holdings.tolerances(piece)
        if not tolerances.any():
            return read_samples(source, piece)
        indices = None
        if header.classes:
            indices = show_indices(source, self._indexed, 0, piece, piece.shape)
        samples = to_samples(header, self.codes(0, piece, max_error), indices)
        if header.has_keys:
            add_keys(source, piece, samples, indices, tolerances.transpose(1, 2, 0))
        return samples

    def codes(self, level: int, piece: Rect, max_error: float) -> Samples:
        """Return the reconstruction, moved just far enough to keep each known error bound."""
        header = self._source.header
        tolerances = None if level else self._holdings.tolerances(piece)
        if tolerances is not None and header.classes:
            # No code value is sent for a missing sample. The planes have one that blends in.
            fixed = header.classes.fixes(header.channels)[self._source.indices(0, piece)]
            tolerances[fixed.transpose(2, 0, 1)] = UNKNOWN
        if tolerances is not None and not tolerances.any():
            return self._source.codes(piece)
        rebuilt = _codes_at(header, self._rebuild(level, piece))
        if tolerances is not None and tolerances.min() != UNKNOWN:
            held = self._source.codes(piece).transpose(2, 0, 1) - header.low
            lowest, highest = _allowed(header, held, tolerances, codes_within(header, max_error))
            unknown = tolerances == UNKNOWN
            if header.channels >= 3:
                # Green arrives first. On its own, its detail would show as coloured speckle.
                moved = np.where(unknown[1], 0, rebuilt[1].clip(lowest[1], highest[1]) - rebuilt[1])
                rebuilt[:3] = (rebuilt[:3] + moved).clip(0, header.high - header.low)
            rebuilt = np.where(unknown, rebuilt, rebuilt.clip(lowest, highest))
        return (rebuilt + header.low).transpose(1, 2, 0).astype(layer_of(header, CODES).dtype)


def _codes_at(header: Header, companded: Ints) -> NDArray[np.integer]:
    """Return the nearest code values, counted from the lowest."""
    if header.curve:
        table = header.value_table.companded
        return np.searchsorted((table[1:] + table[:-1]) // 2, companded)
    return ((companded + (1 << FRACTION_BITS - 1)) >> FRACTION_BITS).clip(
        0, header.high - header.low
    )


def _allowed(header: Header, held: Samples, tolerances: Bytes, off: int) -> tuple[Ints, Ints]:
    """Return the code values within `off` of all of each known interval, or else its middle."""
    value_table, width = header.value_table, _WIDTHS[tolerances]
    ranks = value_table.ranks[held] // width * width
    first, last = value_table.codes[ranks], value_table.codes.take(ranks + width - 1, mode="clip")
    slack = np.maximum(off, (last - first + 1) // 2)
    return np.maximum(first, last - slack), np.minimum(last, first + slack)


def _reduced(source: CoefficientSource, renderer: Renderer, level: int, view: View) -> Samples:
    header = source.header
    area, window = view.area(header), window_of(header, view, level)
    codes = layer_of(header, CODES).empty(window)
    for _, _, piece in window.squares(PIECE):
        codes[piece.inside(window)] = renderer.codes(level, piece, view.max_error)
    # The wavelet's low-pass sample sits on the first pixel that it stands for.
    centre = 0 if header.transform_kind.is_pyramid else 0.5
    edges = (np.array(area) - centre) / (1 << level) + centre - np.array(window[:2] * 2)
    resampled = _resample(codes, edges, min(level, 1), view.output_shape(header))
    return resampled.clip(header.low, header.high)


def _resample(
    samples: Samples, edges: NDArray[np.floating], margin: int, shape: tuple[int, int]
) -> Samples:
    """Fit what lies within `edges` into `shape`. They may pass the samples by `margin`."""
    from PIL import Image

    box = tuple((edges + margin).tolist())
    out = np.empty((*shape, samples.shape[2]), samples.dtype)
    for channel in range(samples.shape[2]):
        component = Image.fromarray(
            np.pad(samples[:, :, channel], margin, "edge").astype(np.float32)
        )
        resized = component.resize(shape[::-1], Image.Resampling.LANCZOS, box=box)
        out[:, :, channel] = np.rint(np.asarray(resized)).clip(0, np.iinfo(samples.dtype).max)
    return out
