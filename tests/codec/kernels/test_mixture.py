"""The coding of a sample's interval, against a plain reference that follows the specification."""

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skydrip.codec.kernels.mixture import code_interval, mixture_of
from skydrip.codec.kernels.rangecoder import RangeCoder
from skydrip.codec.kernels.tables import UNROUNDED, logistics


@st.composite
def samples(draw):
    """Draw the network's outputs and the other arguments of `code`, from plausible to absurd."""
    highest = draw(st.sampled_from([1, 255, 65535]))
    width = draw(st.sampled_from([width for width in (1, 1, 3, 12) if width <= highest]))
    ends = st.integers(0, highest // width)
    first, last = sorted(draw(st.just((0, highest // width)) | st.tuples(ends, ends)))
    outputs = draw(
        st.lists(st.integers(-600, 600) | st.integers(-16383, 16383), min_size=5, max_size=5)
    )
    rebuilt = draw(st.integers(-1000, 128 * highest + 1000))
    scale = draw(st.integers(16, 2000) | st.integers(16, 1 << 25))
    return (outputs, rebuilt, scale, highest, first, last, width), draw(st.integers(first, last))


@numba.njit
def _code(coder, outputs, rebuilt, scale, highest, first, last, width, truth):
    mixture = mixture_of(outputs, rebuilt, scale, highest)
    return code_interval(coder, mixture, (first, last), width, truth)


def code(coder, terms, truth=0):
    return _code(coder, np.array(terms[0], np.int32), *terms[1:], truth)


def plain_starts(span, outputs, rebuilt, scale, highest, first, last, width):
    """List where each candidate's part of the range starts, and then the range's end."""
    values, chances = width * np.arange(first, last + 2), []
    for k in (0, 1):
        mean, exponent = (
            rebuilt + (outputs[k] * scale + 128 >> 8),
            np.clip(outputs[2 + k], -2048, 1536),
        )
        spread = max(
            scale * round(UNROUNDED["power"][exponent >> 3 & 31]) >> 12 - (exponent >> 8), 2
        )
        logits = (128 * values - 64 - mean).astype(object) * int(2**32 // spread) >> 24
        chances.append(logistics(logits.clip(-6144, 6144).astype(int)))
    share = logistics(np.clip(outputs[4], -6144, 6144)) >> 18
    below = chances[0] * share + chances[1] * (4096 - share) >> 12
    below = np.select([values <= 0, values > highest], [0, 2**30], below)
    room = span - 2 * (span >> 17) - (last - first + 1)
    factor = (room << 20) // int(below[-1] - below[0] + 1)
    starts = (span >> 17) + np.arange(len(values)) + ((below - below[0]) * factor >> 20)
    return np.r_[0, starts[1:-1], span]


@given(st.lists(samples(), min_size=1, max_size=4), st.binary(max_size=16))
def test_decoder_equals_its_reference_on_any_bytes(message, payload):
    coder, rest = RangeCoder.for_decoding(payload), iter(payload[4:])
    low, span = min(int.from_bytes(payload[:4].ljust(4, b"\0"), "big"), 2**32 - 2), 2**32 - 1
    for terms, _ in message:
        starts = plain_starts(span, *terms)
        assert (np.diff(starts) > 0).all()
        at = np.searchsorted(starts, low, "right") - 1
        assert code(coder, terms) == terms[4] + at
        low, span = low - int(starts[at]), int(starts[at + 1] - starts[at])
        while span < 2**24:
            low, span = low * 256 + next(rest, 0), span * 256


@given(st.lists(samples(), min_size=1, max_size=20))
def test_any_interval_comes_back_however_unlikely(message):
    encoder = RangeCoder.for_encoding(1 << 12)
    sent = [code(encoder, terms, truth) for terms, truth in message]
    decoder = RangeCoder.for_decoding(encoder.finish())
    assert [code(decoder, terms) for terms, _ in message] == sent == [truth for _, truth in message]
