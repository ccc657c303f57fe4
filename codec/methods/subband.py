"""Chang's subband coder: a bank of quadrature mirror filters, with 4 or 16 equal subbands."""

import numpy as np

from ..kernels.rangecoder import RangeCoder
from ..syntax.varint import Reader
from . import budget, entropy
from .colour import Components
from .dpcm import code_low_subband
from .filters import convolve
from .interface import Method, Payload, PictureSpec
from .lloyd import SubbandCoder
from .options import Option, Options, Span, Use
from .quantisers import Reals, read_step, write_step

# This is half of Johnston's filter 32D (1980), from its end to its middle.
_HALF = (
    *(0.002245139, -0.003971152, -0.001969672, 0.008181941, 0.0008426833, -0.01422899),
    *(0.002069470, 0.02270415, -0.007961731, -0.03496440, 0.01947218, 0.05481213),
    *(-0.04452423, -0.09933859, 0.1329725, 0.4636741),
)
LOW = np.array(_HALF + _HALF[::-1]) * 2**0.5  # It is scaled so that a split keeps energy.
HIGH = LOW * (-1) ** np.arange(len(LOW))
_MARGIN = len(LOW) // 2
_SPLITS = {"4": 1, "16": 2}
_FINEST = 0.1
_CORRECTIONS = 2


def _filtered(lines: Reals, taps: Reals) -> Reals:
    """Filter `lines`, and drop their margins."""
    return convolve(lines, taps.tolist(), 0)[_MARGIN:-_MARGIN]


def split(lines: Reals) -> tuple[Reals, Reals]:
    """Halve an even number of rows. Mirrored between samples, the halves need no margin kept."""
    padded = np.pad(lines, [(_MARGIN, _MARGIN), (0, 0)], "symmetric")
    return _filtered(padded, LOW)[::2], _filtered(padded, HIGH)[::2]


def merge(low: Reals, high: Reals) -> Reals:
    places = np.arange(-_MARGIN // 2, len(low) + _MARGIN // 2) % (2 * len(low))
    lines = np.zeros((2 * len(low), low.shape[1]))
    for half, taps, mirror in ((low, LOW, 1), (high, HIGH, -1)):
        spread = np.zeros((2 * len(places), low.shape[1]))
        spread[1::2] = np.concatenate([half, mirror * half[::-1]])[places]
        lines += mirror * _filtered(spread, taps)  # The high subband's sign cancels the aliasing.
    return lines


def analyse(component: Reals, splits: int) -> list[Reals]:
    """List the subbands, the lowest first. Both sides must divide by 2 ** splits."""
    subbands = [component]
    for _ in range(2 * splits):
        subbands = [half.T for subband in subbands for half in split(subband)]
    return subbands


def synthesise(subbands: list[Reals]) -> Reals:
    while len(subbands) > 1:
        subbands = [
            merge(low.T, high.T) for low, high in zip(subbands[::2], subbands[1::2], strict=True)
        ]
    return subbands[0]


def _subbands_of(component: Reals, splits: int) -> list[Reals]:
    """Analyse a component, corrected for what the bank loses by not being quite its own inverse."""
    component = np.pad(component, [(0, -side % 2**splits) for side in component.shape], "edge")
    given = component
    for _ in range(_CORRECTIONS):
        given = given + component - synthesise(analyse(given, splits))
    return analyse(given, splits)


def _code(coder: RangeCoder, channels: list[list[Reals]], step: float) -> list[list[Reals]]:
    details, result = SubbandCoder(coder), []
    for low, *others in channels:
        subbands, busy = [code_low_subband(coder, low, step)], np.zeros(low.shape, np.int64)
        for subband in others:
            values, indices = details.quantised(subband, step, busy)
            busy = (busy + 2 * np.abs(indices) + 1) // 2  # Earlier subbands count for less.
            subbands.append(values)
        result.append(subbands)
    return result


def _encode(components: Components, spec: PictureSpec, options: Options, room: int | None) -> bytes:
    channels = [_subbands_of(component, _SPLITS[options["bands"]]) for component in components]

    def encode_at(quality: float) -> bytes:
        (head, step), coder = write_step(quality), entropy.writer()
        _code(coder, channels, step)
        return head + entropy.finish(coder)

    finest = options["step"] or _FINEST
    if room is None:
        return encode_at(finest)
    return budget.fit(encode_at, room, finest, max(finest, 16 * spec.peak))


def _decode(payload: Payload, spec: PictureSpec, options: Options) -> Components:
    reader, side = Reader(payload.data, "the file"), 2 ** _SPLITS[options["bands"]]
    step, empty = read_step(reader), np.zeros((-(-spec.height // side), -(-spec.width // side)))
    coder = entropy.reader(reader.take(reader.left))
    channels = _code(coder, [[empty] * side**2] * spec.channels, step)
    return np.stack([synthesise(subbands)[: spec.height, : spec.width] for subbands in channels])


METHOD = Method(
    _encode,
    _decode,
    (Option("bands", ("4", "16"), "16"), Option("step", Span(_FINEST, 1e6), None, Use.QUALITY)),
)
