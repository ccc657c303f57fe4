"""Decomposing some frames along time, and then each band as a still."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import Samples, Scene

from ..coding.source import IDENTITY_SIZE, INDICES, LAYERS
from ..kernels.constants import Ints
from ..syntax.colour import to_proxy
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
    """A frame's layers, which wait until it is known whether the group will be kept."""

    def __init__(self) -> None:
        self.found: dict[tuple[int, int, int], Samples] = {}

    def keep_tile(self, layer: int, row: int, column: int, tile: Samples) -> None:
        self.found[layer, row, column] = tile

    def mask(self) -> dict[tuple[int, int, int], bytes]:
        return {key: tile.tobytes() for key, tile in self.found.items() if key[0] == INDICES}


class _Band(NamedTuple):
    keeper: Keeper
    first: int  # Its first channel's number in the group.

    def keep_block(self, channel: int, number: int, block: Ints) -> None:
        self.keeper.keep_block(self.first + channel, number, block)


class GopBatch:
    def __init__(self, scenes: list[Scene], timing: Timing, method: Method) -> None:
        self.frames = len(scenes)
        samples = [np.concatenate(list(scene.strips())) for scene in scenes]
        survey, points = _survey(scenes[0], samples, replace(scenes[0].meaning, time=None))
        if (meaning := with_sentinel(survey)) is not None:
            survey, points = _survey(scenes[0], samples, meaning)
        self._header, self._mean_gap = header, _ = choose_header(survey, method)
        self._pixels = survey.valid // (header.channels * self.frames)
        self._digest = hashlib.sha256()
        self._tiles = [_Tiles() for _ in samples]
        self._layers: list[Layers] = []
        self._planes: list[Ints] = []
        for frame, tiles, own in zip(samples, self._tiles, points, strict=True):
            self._digest.update(bits_of(frame).astype(f"<u{frame.itemsize}", copy=False).data)
            levels: list[Samples] = []
            self._layers.append(layers := Layers(header, survey, tiles, levels.append, own))
            for top in range(0, header.height, STRIP):
                layers.push(top, frame[top : top + STRIP])
            if levels:
                heights = header.curve and header.value_table.heights
                self._planes.append(to_proxy(np.vstack(levels), header.low, header.high, heights))
                levels.clear()
        self._gop = self._choose(GopLayout(self.frames, timing))

    @property
    def coheres(self) -> bool:
        """Whether the frames gain by being together."""
        return bool(self._gop.weights) or self._header.is_palette

    def _choose(self, gop: GopLayout) -> GopLayout:
        header, every = self._header, range(self.frames)
        if header.is_palette or self.frames == 1:
            return gop
        mesh = Mesh(header.width, header.height, SCANS if gop.timing.end is None else VIDEO)
        gop = choose_gop(gop, [reduced(planes, mesh.level) for planes in self._planes], mesh)
        mask = self._tiles[0].mask()
        shared = bool(header.classes) and all(tiles.mask() == mask for tiles in self._tiles)
        # A frame can get band 0's mask only if it draws on that band, and early enough.
        early = all(gains(gop, [frame]).get(0, -np.inf) >= -4 for frame in every)
        return replace(gop, shared_mask=shared and early)

    def decompose(self, keeper: Keeper, progress: Callable[[float], None]) -> Description:
        header, gop = self._header, self._gop
        if self._planes:
            analyse_frames(gop, self._planes)
        histograms, outlines = [], []
        for part, (tiles, layers) in enumerate(zip(self._tiles, self._layers, strict=True)):
            transform = Transform(header, _Band(keeper, part * header.channels), of_band=True)
            if self._planes:
                transform.push(self._planes.pop(0).transpose(1, 2, 0))
            has_mask = part == 0 or not gop.shared_mask
            for (layer, row, column), tile in tiles.found.items():
                if has_mask or layer < INDICES:
                    keeper.keep_tile(LAYERS * part + layer, row, column, tile)
            histograms.append(transform.histogram)
            outlines.append(layers.pyramid.outlines * has_mask)
            progress((part + 1) / self.frames)
        histogram = np.concatenate(histograms)
        header = replace(header, top=int(peaks_of(histogram).max()))
        bands = [(histograms[part], gain) for part, gain in gains(gop, range(self.frames)).items()]
        short = floor_passes(bands, header.geometry, self._mean_gap, self._pixels)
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
