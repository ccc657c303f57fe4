"""Pictures and loops to `.drip` files and back, by any method."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from skydrip.imaging.errors import DamagedError, InputError
from skydrip.imaging.frames import Clip
from skydrip.imaging.meaning import Colours
from skydrip.imaging.raster import Raster, Samples, Scene
from skydrip.imaging.rect import Rect

from ..files.dripfile import Decoded
from . import find
from .colour import Components
from .envelope import Head, room_in, states_range, unwrap, wrap
from .frame_stack import gather, replay
from .interface import Method, Payload, PictureSpec
from .options import Use, settle

_WELL_USED = 0.9  # It is a share of a budget.


class Encoded(NamedTuple):
    data: bytes
    exact: bool
    # If the method could not use the budget well, this gives the sizes that it reaches.
    note: str | None


def encode(
    source: Scene | Clip,
    name: str,
    *,
    max_bytes: int | None = None,
    options: Mapping[str, object] | None = None,
) -> Encoded:
    method, given = find(name), options or {}
    settings = settle(name, method.options, given, decoding=False)
    qualities = [option for option in method.options if option.use is Use.QUALITY]
    if max_bytes is None and not (
        method.lossless or any(quality.name in given for quality in qualities)
    ):
        others = "".join(f" or --option {quality}" for quality in qualities)
        raise InputError(f"{name} cannot be lossless; give --bytes N{others}")
    samples, form, meaning, timing = gather(source, name)
    low, high = 0, 255
    if states_range(samples.dtype, meaning):
        low, high = int(samples.min()), int(samples.max())
    head = Head(name, form, meaning, low, high, settings, len(samples), timing)
    spec = _spec(head, method)
    components = np.ascontiguousarray(np.moveaxis(samples, 3, 0), np.float64).reshape(spec.shape)
    components -= low
    if spec.coloured:
        components[:3] = method.colour.forward(components[:3])
    room = None if max_bytes is None else room_in(head, max_bytes)
    payload = method.encode(components.copy(), spec, settings, room)
    size = len(wrap(head, payload))
    if max_bytes is not None and size > max_bytes:
        raise InputError(
            f"{name} cannot fit this picture into {max_bytes:,} bytes; allow at least {size:,}"
        )
    restored = _samples(head, method, method.decode(Payload(payload, False), spec, settings))
    exact, note = np.array_equal(restored, samples), None
    if max_bytes is not None and size < _WELL_USED * max_bytes and not exact:
        least = len(wrap(head, method.encode(components, spec, settings, 0)))
        note = f"within {max_bytes:,} bytes, {name} reaches only {least:,} to {size:,} here"
    return Encoded(wrap(head._replace(exact=exact), payload), exact, note)


def decode(data: bytes, options: Mapping[str, object] | None = None) -> Decoded:
    head, payload, damage = unwrap(data)
    method = find(head.method)
    settings = settle(head.method, method.options, options or {}, decoding=True)
    as_stored = all(settings[each.name] == each.default for each in method.options)
    if payload.cut and not method.progressive:
        cause = damage or f"the file is cut short, and {head.method} needs all of it"
        raise DamagedError(f"{cause}; get another copy")
    try:
        components = method.decode(payload, _spec(head, method), settings | dict(head.options))
    except DamagedError as error:
        raise DamagedError(f"{error}; get another copy") from error
    bound = 0 if head.exact and as_stored and not payload.cut else None
    pictures = [_raster(head, each) for each in _samples(head, method, components)]
    last, clip = replay(pictures, head.timing)
    return Decoded(last, bound, payload.cut and not damage, damage, clip)


def _spec(head: Head, method: Method) -> PictureSpec:
    width, height, channels, _ = head.form
    coloured = head.meaning.colours == Colours.PICTURE and channels in (3, 4)
    gains = (*(method.colour.gains if coloured else ()), *[1.0] * channels)[:channels]
    peak = max(1, head.high - head.low)
    return PictureSpec(width, height, channels, peak, gains, coloured, head.frames)


def _samples(head: Head, method: Method, components: Components) -> Samples:
    """Return the samples as [frame, row, column, channel]."""
    components = np.nan_to_num(components.astype(np.float64), copy=False).clip(-(2.0**31), 2.0**31)
    if _spec(head, method).coloured:
        components[:3] = method.colour.inverse(components[:3])
    codes = (np.rint(components) + head.low).clip(head.low, head.high)
    for channel, component in enumerate(codes):
        for fill in sorted(head.meaning.band(channel).fills):
            component[component == fill] += 1  # An error must not turn a measurement into a hole.
    samples = np.ascontiguousarray(np.moveaxis(codes, 0, -1), head.form.dtype)
    return samples if head.frames > 1 else samples[None]


def _raster(head: Head, samples: Samples) -> Raster:
    whole = Rect(0, 0, head.form.width, head.form.height)
    meaning = head.meaning.of_part(whole, (samples.shape[0], samples.shape[1]))
    return Raster(samples[..., 0] if head.form.channels == 1 else samples, meaning)
