"""Codes one binary decision from bit counts in hashed contexts, mixed in the logistic domain."""

from typing import NamedTuple

import numpy as np

from ..kernels.casts import int64, uint64
from ..kernels.constants import Ints, Longs
from ..kernels.jit import inline
from ..kernels.rangecoder import EVEN, RangeCoder, code_bit
from ..kernels.tables import item, logistic

STEP_FLAG, QUAD_FLAG, GUESS, BRANCH = range(4)  # These are the kinds of decision.
_KINDS = 4
_CONTEXTS = np.array([5, 5, 13, 13])
_FIRST_WEIGHTS = np.array([20000, 20000, 10000, 10000], np.int32)
# Smaller errors are not learnt, to save time and slots.
_SMALLEST_ERROR = np.array([8, 8, 128, 128])
_INPUTS, _SETS, _GRADES = 16, 128, 16

# A slot holds a count of zeros, a count of ones, and a check of its context.
_COUNT_BITS, _CHECK_MASK = 10, 2047
_CHECK_SHIFT = 2 * _COUNT_BITS
_FULL = (1 << _COUNT_BITS) - 1
_HALVES = (_FULL >> 1) * (1 + (1 << _COUNT_BITS))
_MOST_SLOT_BITS = 20

_EVIDENCE = np.rint(256 * np.log2(1 + 8 * np.arange(_FULL + 1))).astype(np.int16)
_GRADE = np.array([2 * min(total.bit_length(), 7) for total in range(2 * _FULL + 1)], np.uint8)
_KEY, _SLOT, _INPUT, _WEIGHT = (field * _INPUTS for field in range(4))


class Mixer(NamedTuple):
    """An input's weight is the sum of two: one for the situation, and one for its confidence."""

    slots: Ints
    shift: int  # It turns a key into its slot.
    by_set: Ints
    by_grade: Ints
    notes: Longs  # The current decision has four fields here for each context.

    @classmethod
    def fresh(cls, quads: int) -> "Mixer":
        bits = min(quads.bit_length() + 7, _MOST_SLOT_BITS)
        return cls(
            np.zeros(1 << bits, np.int32),
            32 - bits,
            np.zeros(_KINDS * _SETS * _INPUTS, np.int32),
            _FIRST_WEIGHTS.repeat(_INPUTS * _GRADES),
            np.zeros(4 * _INPUTS, np.int64),
        )


@inline
def hashed(first: int, second: int) -> int:
    total = (first * 0x2F0B4C47 + second + 1) & 0xFFFFFFFF
    product = (total * 0x2C9277B5) & 0xFFFFFFFF
    return product ^ (product >> 15)


@inline
def set_contexts(mixer: Mixer, kind: int, contexts: tuple[int, ...]) -> None:
    for index, context in enumerate(contexts):
        mixer.notes[uint64(_KEY + index)] = hashed(context, kind * _INPUTS + index)


@inline
def _predict(mixer: Mixer, kind: int, weights: int) -> int:
    notes, total = mixer.notes, 0
    for index in range(_CONTEXTS[kind]):
        key = item(notes, _KEY + index)
        slot, check = item(mixer.slots, key >> mixer.shift), key & _CHECK_MASK
        notes[uint64(_SLOT + index)] = (
            slot if slot >> _CHECK_SHIFT == check else check << _CHECK_SHIFT
        )
    # This is a loop of its own, so that the slots' cache misses overlap.
    for index in range(_CONTEXTS[kind]):
        slot = item(notes, _SLOT + index)
        zeros, ones = slot & _FULL, (slot >> _COUNT_BITS) & _FULL
        evidence = item(_EVIDENCE, ones) - item(_EVIDENCE, zeros)
        grade = item(_GRADE, zeros + ones) + int64(zeros * ones == 0)
        graded = (kind * _INPUTS + index) * _GRADES + grade
        total += evidence * (item(mixer.by_set, weights + index) + item(mixer.by_grade, graded))
        notes[uint64(_INPUT + index)], notes[uint64(_WEIGHT + index)] = evidence, graded
    return logistic(total >> 16) >> 14


@inline
def _learn(mixer: Mixer, kind: int, weights: int, bit: int, error: int) -> None:
    notes, place = mixer.notes, _COUNT_BITS * bit
    for index in range(_CONTEXTS[kind]):
        change = (item(notes, _INPUT + index) * error + (1 << 16)) >> 17
        mixer.by_set[uint64(weights + index)] += change
        mixer.by_grade[uint64(item(notes, _WEIGHT + index))] += change
        slot = item(notes, _SLOT + index)
        if (slot >> place) & _FULL == _FULL:
            slot = (slot >> _CHECK_SHIFT << _CHECK_SHIFT) | ((slot >> 1) & _HALVES)
        mixer.slots[uint64(item(notes, _KEY + index) >> mixer.shift)] = slot + (1 << place)


@inline
def decide(
    mixer: Mixer, coder: RangeCoder, kind: int, chosen: int, truth: bool, held: bool
) -> bool:
    """Code a bit in the contexts last set, with the `chosen` weights. A held bit is only learnt."""
    weights = (kind * _SETS + chosen) * _INPUTS
    chance = _predict(mixer, kind, weights)
    bit = int64(truth) if held else code_bit(coder, chance, int64(truth))
    error = bit * EVEN - chance
    if abs(error) >= _SMALLEST_ERROR[kind]:
        _learn(mixer, kind, weights, bit, error)
    return bit == 1
