"""Decomposes some frames along time, and then each temporal subband as a still."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import Samples, Scene

from ..coding.source import IDENTITY_SIZE, INDICES, LAYERS
from ..kernels.constants import Ints
from ..syntax.colour import to_transform_input
from ..syntax.gop import GopLayout, Timing
from ..syntax.histogram import floor_passes, peaks_of
from ..syntax.temporal import analyse_frames, gains
from ..syntax.values import bits_of
from .cascades import STRIP, Keeper, Transform
from .choices import Method, choose_header
from .gop_choices import choose_gop, reduced
from .layers import Layers
from .motion_search import SCANS, VIDEO, Mesh
from .passes import Description, settle, with_sentinel
from .survey import Points, Survey


class _Tiles:
    """A frame's layers, which wait until it is known whether the GOP will be kept."""

    def __init__(self) -> None:
        self.found: dict[tuple[int, int, int], Samples] = {}

    def keep_tile(self, layer: int, row: int, column: int, tile: Samples) -> None:
        self.found[layer, row, column] = tile

    def mask(self) -> dict[tuple[int, int, int], bytes]:
        return {key: tile.tobytes() for key, tile in self.found.items() if key[0] == INDICES}


class _Subband(NamedTuple):
    keeper: Keeper
    first: int  # This is the number of its first channel in the GOP.

    def keep_block(self, channel: int, number: int, block: Ints) -> None:
        self.keeper.keep_block(self.first + channel, number, block)


class GopBatch:
    def __init__(self, scenes: list[Scene], timing: Timing, method: Method) -> None:
        self.frames = len(scenes)
        samples = [np.ascontiguousarray(np.concatenate(list(each.strips()))) for each in scenes]
        survey, points = _survey(scenes[0], samples, replace(scenes[0].meaning, time=None))
        if (meaning := with_sentinel(survey)) is not None:
            survey, points = _survey(scenes[0], samples, meaning)
        self._header, self._mean_gap = header, _ = choose_header(survey, method)
        self._pixels = survey.valid // (header.channels * self.frames)
        self._digest = hashlib.sha256()
        self._tiles = [_Tiles() for _ in samples]
        self._layers: list[Layers] = []
        self._components: list[Ints] = []
        for frame, tiles, own in zip(samples, self._tiles, points, strict=True):
            self._digest.update(bits_of(frame).astype(f"<u{frame.itemsize}", copy=False).data)
            codes: list[Samples] = []
            self._layers.append(layers := Layers(header, survey, tiles, codes.append, own))
            for top in range(0, header.height, STRIP):
                layers.push(top, frame[top : top + STRIP])
            if codes:
                companded = header.curve and header.value_table.companded
                self._components.append(
                    to_transform_input(np.vstack(codes), header.low, header.high, companded)
                )
                codes.clear()
        self._gop = self._choose(GopLayout(self.frames, timing))

    @property
    def coheres(self) -> bool:
        """Whether the frames gain by being coded together."""
        return bool(self._gop.weights) or self._header.is_palette

    def _choose(self, gop: GopLayout) -> GopLayout:
        header, every = self._header, range(self.frames)
        if header.is_palette or self.frames == 1:
            return gop
        mesh = Mesh(header.width, header.height, SCANS if gop.timing.end is None else VIDEO)
        gop = choose_gop(
            gop, [reduced(components, mesh.level) for components in self._components], mesh
        )
        mask = self._tiles[0].mask()
        shared = bool(header.classes) and all(tiles.mask() == mask for tiles in self._tiles)
        # A frame can use part 0's mask only if it needs subband 0, and early enough.
        early = all(gains(gop, [frame]).get(0, -np.inf) >= -4 for frame in every)
        return replace(gop, shared_mask=shared and early)

    def decompose(self, keeper: Keeper, progress: Callable[[float], None]) -> Description:
        header, gop = self._header, self._gop
        if self._components:
            analyse_frames(gop, self._components)
        histograms, outlines = [], []
        for part, (tiles, layers) in enumerate(zip(self._tiles, self._layers, strict=True)):
            transform = Transform(header, _Subband(keeper, part * header.channels), of_subband=True)
            if self._components:
                transform.push(self._components.pop(0).transpose(1, 2, 0))
            has_mask = part == 0 or not gop.shared_mask
            for (layer, row, column), tile in tiles.found.items():
                if has_mask or layer < INDICES:
                    keeper.keep_tile(LAYERS * part + layer, row, column, tile)
            histograms.append(transform.histogram)
            outlines.append(layers.pyramid.outlines * has_mask)
            progress((part + 1) / self.frames)
        histogram = np.concatenate(histograms)
        header = replace(header, top=int(peaks_of(histogram).max()))
        subbands = [
            (histograms[part], gain) for part, gain in gains(gop, range(self.frames)).items()
        ]
        short = floor_passes(subbands, header.geometry, self._mean_gap, self._pixels)
        patches = [patch for layers in self._layers for patch in layers.patches.found]
        header = settle(header, short, histograms[0], outlines[0], patches)
        header = replace(header, gop_bytes=gop.to_bytes())
        self._digest.update(header.versioned_bytes())
        identity = self._digest.digest()[:IDENTITY_SIZE]
        return Description(identity, header, histogram, np.concatenate(outlines))


def _survey(scene: Scene, frames: list[Samples], meaning: Meaning) -> tuple[Survey, list[Points]]:
    survey, points = Survey(scene.form, meaning, len(frames)), []
    for frame in frames:
        survey.add(0, frame)
        points.append(survey.points[-1:])
    return survey, points
