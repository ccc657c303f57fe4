"""The range coder against plain references that follow the specification."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skydrip.codec.kernels.rangecoder import EVEN, RangeCoder, code_flags

ROOM = 1 << 12
chances = st.integers(0, EVEN) | st.sampled_from([0, 1, EVEN // 2, EVEN - 1, EVEN])
messages = st.lists(st.tuples(chances, st.integers(0, 1)), min_size=1, max_size=200)


def zero_span(span, chance):
    return span - (span * min(max(chance, 1), 65535) >> 16)


def plain_encoding(message):
    """With a number of any length, there are no carries to get wrong."""
    low, span, shifted = 0, 2**32 - 1, 0
    for chance, bit in message:
        zero = zero_span(span, chance)
        low, span = (low + zero, span - zero) if bit else (low, zero)
        while span < 2**24:
            low, span, shifted = low * 256, span * 256, shifted + 1
    return (-(-low // 2**24)).to_bytes(shifted + 1, "big")


def plain_decoding(payload, chances):
    low, span = min(int.from_bytes(payload[:4].ljust(4, b"\0"), "big"), 2**32 - 2), 2**32 - 1
    rest, bits = iter(payload[4:]), []
    for chance in chances:
        zero = zero_span(span, chance)
        bits.append(int(low >= zero))
        low, span = (low - zero, span - zero) if bits[-1] else (low, zero)
        while span < 2**24:
            low, span = low * 256 + next(rest, 0), span * 256
    return bits


def step(coder, message):
    chances, bits = np.array(message, np.int64).T.copy()
    bits = bits.astype(np.uint8)
    code_flags(coder, chances, bits)
    return bits.tolist()


def encoded(message):
    coder = RangeCoder.for_encoding(ROOM)
    step(coder, message)
    return coder.finish()


def read_until_stopped(coder, message):
    """Code one bit in each step."""
    return [step(coder, [(chance, 0)])[0] for chance, _ in message if not coder.stopped]


@given(messages)
def test_encoder_equals_its_reference(message):
    assert encoded(message) == plain_encoding(message) + b"\0"


@given(st.binary(max_size=40) | st.just(b"\xff" * 9), st.lists(chances, min_size=1, max_size=200))
def test_decoder_equals_its_reference_on_any_bytes(payload, chances):
    bits = step(RangeCoder.for_decoding(payload), [(chance, 0) for chance in chances])
    assert bits == plain_decoding(payload, chances)


def test_a_carry_runs_back_through_many_bytes():
    # These bits keep the interval astride one half, so the encoder writes 7F FF FF ... at first.
    chances = [20_000] * 300
    bits = plain_decoding(b"\x80" + bytes(20) + b"\xff", chances)
    message = list(zip(chances, bits, strict=True))
    assert encoded(message)[:20] == b"\x80" + bytes(19)


@given(messages, st.integers(1, 30))
def test_decoder_stops_at_the_step_where_the_encoder_did(message, size):
    coder = RangeCoder.for_encoding(size)
    sent = [step(coder, [pair])[0] for pair in message if not coder.stopped]
    assert read_until_stopped(RangeCoder.for_decoding(coder.finish()), message) == sent


@given(messages, st.integers(4, 40))
def test_a_cut_payload_gives_only_right_bits(message, cut):
    start = encoded(message).ljust(cut, b"\0")[:cut]
    bits = read_until_stopped(RangeCoder.for_cut_payload(start), message)[:-1]
    assert bits == [bit for _, bit in message[: len(bits)]]


def test_a_payload_is_within_three_bytes_of_the_entropy():
    rng = np.random.default_rng(0)
    chances = rng.integers(1, EVEN, 20_000)
    bits = rng.integers(EVEN, size=len(chances)) < chances
    entropy = -np.log2(np.where(bits, chances, EVEN - chances) / EVEN).sum() / 8
    assert len(encoded(np.stack([chances, bits], axis=1))) <= math.ceil(entropy) + 3
