"""The payload of both pyramids: a threshold, the roots, any mask, a histogram, then each level."""

from collections.abc import Callable

import numpy as np

from skydrip.codec.pyramids.pyramid import Basis, shapes
from skydrip.codec.syntax.varint import Reader, TruncatedError, signed_varint, varints

from ...kernels.constants import Longs
from .. import budget, entropy
from ..colour import REVERSIBLE, Components
from ..interface import Method, Payload, PictureSpec
from ..options import SWITCH, Option, Options, Span, Use
from . import levels
from .levels import UNIT, WIDEST, Scheme
from .order import code_pyramids
from .weights import code_mask, node_weights, read_mask

_HARSHEST = 1 << 30  # It limits the threshold, in the units of `levels`.

_OPTIONS = (
    Option("threshold", Span(0, _HARSHEST // UNIT), None, Use.QUALITY),
    Option("loss", ("quantise", "trim"), "quantise"),
    Option("norm", ("side", "area"), "side"),
    Option("rounding", Span(0.25, 0.5), 0.38, Use.ENCODE),
    Option("mask", None, None, Use.ENCODE),
    Option("predict", SWITCH, "off"),
    Option("contexts", SWITCH, "on"),
)


def method(basis_of: Callable[[Options], Basis], options: tuple[Option, ...]) -> Method:
    def encode(
        components: Components, spec: PictureSpec, options: Options, room: int | None
    ) -> bytes:
        return _encode(components, spec, options, room, basis_of(options))

    def decode(payload: Payload, spec: PictureSpec, options: Options) -> Components:
        return _decode(payload, spec, options, basis_of(options))

    every = (*options, *_OPTIONS)
    return Method(encode, decode, every, REVERSIBLE, lossless=True, progressive=True)


def _schemes(
    spec: PictureSpec, options: Options, basis: Basis, threshold: int, mask: Longs | None
) -> list[Scheme]:
    weights = None if mask is None else node_weights(mask, spec.shape[1:])
    how = options.get("renormalise", "none")
    predict, trim = options["predict"] == "on", options["loss"] == "trim"
    power = 2 if options["norm"] == "area" else 1
    return [
        Scheme(basis, how, predict, trim, power, threshold * 1000 // round(1000 * gain), weights)
        for gain in spec.gains
    ]


def _encode(
    components: Components, spec: PictureSpec, options: Options, room: int | None, basis: Basis
) -> bytes:
    whole, shape = components.astype(np.int64), spec.shape[1:]
    mask = None if options["mask"] is None else read_mask(options["mask"], shape)
    settings = options["rounding"], options.get("feedback") == "on"

    def at(threshold: int) -> bytes:
        schemes = _schemes(spec, options, basis, threshold, mask)
        sent = [levels.quantise(whole[n], each, *settings) for n, each in enumerate(schemes)]
        start = varints(2 * threshold + (mask is not None))
        start += b"".join(signed_varint(int(pyramid[0][0, 0])) for pyramid in sent)
        coder = entropy.writer()
        if mask is not None:
            code_mask(coder, shape, mask)
        code_pyramids(coder, sent, schemes[0].renormalisation, options["contexts"] == "on")
        return start + entropy.finish(coder)

    least = round(UNIT * (options["threshold"] or 0))
    if room is None:
        return at(least)
    norm = (2 * max(shape)) ** (2 if options["norm"] == "area" else 1)
    weight = 1 if mask is None else int(mask.max())
    most = max(least, min(_HARSHEST, 4 * UNIT * spec.peak * norm * weight))
    return budget.fit(lambda quality: at(round(quality) - 1), room, least + 1, most + 1)


def _decode(payload: Payload, spec: PictureSpec, options: Options, basis: Basis) -> Components:
    reader, shape = Reader(payload.data, "the pyramid"), spec.shape[1:]
    sent = [[np.zeros(each, np.int64) for each in shapes(shape)] for _ in range(spec.channels)]
    try:
        threshold, masked = divmod(reader.number(2 * _HARSHEST + 1), 2)
        for pyramid in sent:
            pyramid[0][:] = min(max(reader.signed(), -WIDEST), WIDEST)
    except TruncatedError:
        if not payload.cut:
            raise
        return np.zeros(spec.shape)
    coder = entropy.reader(reader.rest(), payload.cut)
    mask = code_mask(coder, shape) if masked else None
    schemes = _schemes(spec, options, basis, threshold, mask)
    code_pyramids(coder, sent, schemes[0].renormalisation, options["contexts"] == "on")
    components = [levels.rebuild(sent[n], each) for n, each in enumerate(schemes)]
    return np.array(components, np.float64)
