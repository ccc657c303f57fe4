"""Burt and Adelson's Laplacian pyramid, with the modifications in Chang's thesis."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skydrip.codec.syntax.varint import Reader, varints
from skydrip.imaging.errors import InputError

from ...kernels.rangecoder import RangeCoder
from .. import budget, entropy
from ..colour import REVERSIBLE, Components
from ..dpcm import code_low_subband
from ..interface import Method, Payload, PictureSpec
from ..lloyd import SubbandCoder
from ..options import SWITCH, Option, Options, Use
from ..quantisers import Reals, read_step, write_step
from .layers import KINDS, Pyramid, doubled, limit

_THESIS_LAYERS, _MOST_LAYERS = 4, 25
_BYTES_A_TOP_SAMPLE = 24  # The top is not quantised, so a small budget needs a small top.
_FINEST = 0.1
_FINER = 0.63  # Each layer's step is this times that of the layer below.
_TABLE_UNIT = 2.0**-8  # A fixed set of quantiser levels is sent in this share of the peak.


class _Layer(NamedTuple):
    """One layer of the pyramid. A reader has zeros in both fields."""

    laplacian: Reals
    expected: Reals  # This is EXPAND of the true layer above.


class _Channel(NamedTuple):
    top: Reals
    layers: list[_Layer]  # They run from the top down.
    gain: float
    low: int
    span: int  # Its samples are from `low` to below `low + span`.


def _pyramid(options: Options, whole: bool) -> Pyramid:
    return Pyramid(options["pyramid"], options["interpolation"] == "repeat", whole)


def _analyse(
    components: Components, spec: PictureSpec, pyramid: Pyramid, count: int
) -> list[_Channel]:
    channels = []
    for index, component in enumerate(components):
        gaussian = pyramid.gaussian(component, count)[::-1]
        layers = [
            _Layer(pyramid.laplacian(layer, above), pyramid.expand(above, layer.shape))
            for above, layer in pairwise(gaussian)
        ]
        low = -spec.peak if spec.coloured and index in (1, 2) else 0
        span = spec.peak + 1 - low
        channels.append(_Channel(np.rint(gaussian[0]), layers, spec.gains[index], low, span))
    return channels


def _code(coder: RangeCoder, channel: _Channel, options: Options, step: float | None) -> Reals:
    """Code a channel, and return what a reader gets. With no step, nothing is quantised."""
    pyramid, modulo = _pyramid(options, step is None), options["modulo"] == "on"
    subbands = SubbandCoder(coder, options["levels"])
    picture = code_low_subband(coder, channel.top, 1)
    indices = np.zeros(picture.shape, np.int64)
    for height, (values, expected) in zip(
        reversed(range(len(channel.layers))), channel.layers, strict=True
    ):
        prediction, hints = pyramid.expand(picture, values.shape), doubled(indices, values.shape)
        difference = values
        if options["feedback"] == "on" and not coder.decoding:
            difference = difference - (prediction - expected)  # This is the noise from above.
        if modulo:
            difference = limit(difference, -(channel.span // 2), channel.span)
        if step is None:
            indices = subbands.exactly(difference, hints)
            picture = prediction + indices
        else:
            own_step = step / channel.gain * _FINER**height
            difference, indices = subbands.quantised(difference, max(own_step, _FINEST), hints)
            picture = prediction + difference
        if modulo:
            picture = limit(picture, channel.low - 0.5, channel.span)
    return picture


def _layer_count(spec: PictureSpec, room: int | None) -> int:
    count, most = _THESIS_LAYERS, (max(spec.width, spec.height) - 1).bit_length() + 1
    while room is not None and count < most:
        rows, columns = (-(-side >> count - 1) for side in spec.shape[1:])
        if rows * columns * spec.channels * _BYTES_A_TOP_SAMPLE <= room:
            break
        count += 1
    return min(count, most)


def _encode(components: Components, spec: PictureSpec, options: Options, room: int | None) -> bytes:
    levels, exact = options["levels"], options["pyramid"] != "unexpanded"
    if levels and levels % 2 == 0:
        raise InputError(
            f"levels cannot be {levels}, as zero is the middle one; give an odd number"
        )
    if room is None and not (levels or exact):
        raise InputError(
            "pyramid=unexpanded cannot be lossless; give --bytes N or --option levels=N"
        )
    count = options["layers"] or _layer_count(spec, room)

    def payload(channels: list[_Channel], quality: float | None, settings: Options) -> bytes:
        (head, step), coder = write_step(quality) if quality else (b"", None), entropy.writer()
        for channel in channels:
            _code(coder, channel, settings, step)
        return varints(2 * count + bool(quality)) + head + entropy.finish(coder)

    if levels or exact:
        channels = _analyse(components, spec, _pyramid(options, not levels), count)
        best = payload(channels, spec.peak * _TABLE_UNIT if levels else None, options)
        if room is None or len(best) <= room:
            return best
    channels = _analyse(components, spec, _pyramid(options, False), count)
    priced, coarsest = {**options, "levels": None}, 4 * spec.peak / _FINER**count
    return budget.fit(
        lambda quality: payload(channels, quality, priced), room or 0, _FINEST, coarsest
    )


def _decode(payload: Payload, spec: PictureSpec, options: Options) -> Components:
    reader = Reader(payload.data, "the file")
    count, quantised = divmod(reader.number(2 * _MOST_LAYERS + 1), 2)
    step = read_step(reader) if quantised else None
    coder = entropy.reader(reader.take(reader.left))
    channels = _analyse(np.zeros(spec.shape), spec, _pyramid(options, False), count)
    return np.stack([_code(coder, channel, options, step) for channel in channels])


METHOD = Method(
    _encode,
    _decode,
    (
        Option("pyramid", KINDS, "standard"),
        Option("interpolation", ("zero", "repeat"), "zero"),
        Option("feedback", SWITCH, "on"),
        Option("modulo", SWITCH, "off"),
        Option("layers", range(2, _MOST_LAYERS + 1), None, Use.ENCODE),
        Option("levels", range(3, 256), None, Use.QUALITY),
    ),
    colour=REVERSIBLE,
    lossless=True,
)
