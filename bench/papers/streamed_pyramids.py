"""Kiselyov's pyramids as streams, beside the wavelet, and the interactive use of chapter VI."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from skydrip.codec import decode, encode
from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.packets import Decoder, Encoder, Position
from skydrip.codec.ingest import Method
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.kernels.constants import CELL
from skydrip.codec.planning.planner import choose_plan
from skydrip.codec.progression.view import View
from skydrip.codec.render.still import render
from skydrip.imaging.raster import Raster, Samples

from ..results import Result, Scenes, geometric_mean, psnr

_METHODS: tuple[Method, ...] = ("wavelet", "laplacian", "smooth")
_SIZES = 1024, 4096, 16384
_COARSE_SHARE = 0.005
_EYE = View((208, 192, 96, 96))
_SMALL_PACKET, _FULL_PACKET = 64, 1500


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    michael = scenes.grey["michael-ir"]
    exact = {
        method: {name: len(encode(scene, method=method)) for name, scene in scenes.all.items()}
        for method in _METHODS
    }
    views: list[Samples] = []
    for method in _METHODS:
        data = encode(michael, method=method)
        qualities = [psnr(decode(data[:size]).raster.samples, michael.samples) for size in _SIZES]
        grey, colour = (
            geometric_mean(exact[method][name] / exact["wavelet"][name] for name in names)
            for names in (scenes.grey, scenes.colour)
        )
        print(
            f"michael-ir streamed by {method}: {np.round(qualities, 2)} dB at {_SIZES} bytes, "
            f"exact in {len(data):,}; to the wavelet's, grey {grey:.3f} and colour {colour:.3f}"
        )
        coarse, refined = _coarse_then_eye(michael, method)
        if method != "wavelet":
            views += coarse, refined
            wrong = np.count_nonzero(decode(data).raster.samples != michael.samples)
            yield Result(f"{method}, streamed: samples that end wrong", int(wrong), 0)
    Image.fromarray(np.hstack(views)).save(out / "streamed-views.png")


def _coarse_then_eye(scene: Raster, method: Method) -> tuple[Samples, Samples]:
    """The last view in which at most 0.5% of the coefficients are not zero, then the eye exact."""
    tree = Quadtree(scene, method)
    held = DecodedPicture(tree.header)
    for spent in _packets(tree, held, View(), _SMALL_PACKET):
        if _count_shown(held) > _COARSE_SHARE * scene.samples.size:
            break
        coarse, size = render(held, held.holdings, View()).samples, spent
    *_, more = _packets(tree, held, _EYE, _FULL_PACKET)
    print(
        f"    0.5% of the coefficients: {size:,} bytes, {psnr(coarse, scene.samples):.2f} dB; "
        f"the eye exact: {spent + more:,} in all"
    )
    return coarse, render(held, held.holdings, View()).samples


def _packets(tree: Quadtree, held: DecodedPicture, view: View, size: int) -> Iterator[int]:
    """Deliver a view a packet at a time, and yield the bytes so far."""
    start = Position.start(choose_plan(tree, held.holdings, view), held.holdings)
    encoder, decoder, spent = Encoder(tree, start), Decoder(held, start), 0
    while packet := encoder.packet(size):
        decoder.take(packet)
        spent += len(packet.data)
        yield spent
    decoder.finish()


def _count_shown(held: DecodedPicture) -> int:
    levels = list(enumerate(held.header.geometry.bounds))[1:]
    return sum(held.count_significant(level, bounds.coarser(CELL), 0) for level, bounds in levels)
