"""Renders the best frames that some holdings give."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

from skydrip.imaging.frames import Frame
from skydrip.imaging.raster import Raster
from skydrip.imaging.rect import Rect

from ..coding.parts import Part
from ..coding.source import CoefficientSource
from ..coding.synthesis import Synthesis
from ..coding.temporal_synthesis import TemporalSynthesis
from ..kernels.constants import Ints
from ..progression.holdings import Holdings
from ..progression.view import View
from ..syntax.gop import EPOCH, MILLISECOND
from ..syntax.header import Header
from ..syntax.temporal import gains
from .postfilter import REACH
from .still import Expectation, Renderer, expectation_of, rebuilder, render, window_of


def render_frames(
    source: CoefficientSource, holdings: Holdings, view: View, postfilter: bool = True
) -> Iterator[Frame]:
    """Render the frames of a GOP or a still that a view names. Each scene is a `Raster`."""
    header = source.header
    if not header.is_gop:
        yield Frame(render(source, holdings, view, postfilter=postfilter))
        return
    frames = header.chosen(view.frame_bits(header))
    # Only one is kept at a time, as each takes more memory than its subband.
    current: list[Expectation] = []

    def expected(part: int) -> Synthesis:
        current[:] = [expectation_of(Part(source, part), holdings.part(part))]
        return current[0].synthesis

    def window(level: int) -> Rect:
        return window_of(header, view, level).grown(REACH + 1) & header.geometry.bounds[level]

    @cache
    def rebuilt(level: int) -> dict[int, Ints]:
        return TemporalSynthesis(source, expected).components(frames, level, window(level))

    def components(frame: int, level: int, piece: Rect) -> Ints:
        return rebuilt(level)[frame][:, *piece.inside(window(level))].copy()

    subband_gains = gains(header.gop, frames)
    for frame in frames:
        own, indexed = holdings.part(frame), holdings.part(header.mask_part(frame))
        rebuild = rebuilder(
            partial(components, frame), own, subband_gains[frame] if postfilter else None
        )
        renderer = Renderer(Part(source, frame), own, indexed, rebuild)
        yield _timed(header, frame, renderer.raster(view), view.frames[2])


def _timed(header: Header, frame: int, raster: Raster, step: int) -> Frame:
    times, end = header.gop.timing
    if end is not None:
        return Frame(raster, times[frame], ((*times, end)[frame + 1] - times[frame]) * step)
    if times:
        meaning = replace(raster.meaning, time=EPOCH + times[frame] * MILLISECOND)
        return Frame(Raster(raster.samples, meaning))
    return Frame(raster)
