"""The exact layer, which narrows each sample's interval with the reconstruction as context."""

from typing import NamedTuple

import numpy as np

from .casts import int16, int32, int64, uint64
from .constants import UNKNOWN, Bytes, Ints, Longs
from .jit import inline, kernel, quick_kernel
from .keys import GUESSES, Keys, code_key, code_number
from .lanes import convert, items, lanes, load, store, total, view
from .mixture import code_interval, interval_of, mean_and_spread, mixture_of
from .network import FIRST, OUTPUTS, Trace, add_pairs, as_pairs, note, outputs_of, record, tracing
from .rangecoder import RangeCoder, count_work, end_step
from .sample_features import (
    CODE_UNIT,
    INPUTS,
    ORDER,
    OWN_INPUTS,
    RAW_INPUTS,
    REACH,
    SAMPLE_SHAPE,
    ContextImage,
    describe_guide,
    describe_sample,
    interval_width,
    own_errors,
)
from .tables import clamp, item

REBUILT_LIMIT = 1 << 24  # No sound stream comes near it. It keeps a damaged one's sums in range.

# A picture's tuning has a weight in 32nds for each of these features, and then a log scale in 16ths
# for each logistic. They are stored in four bits each.
TUNED = (*range(12), *range(16, 22))
TUNING_SIZE = (len(TUNED) + 2) // 2
_SPREAD_TUNING = RAW_INPUTS

# These are the tasks that a row's step can have for a sample.
HELD, FIXED, CODED, RAW = range(4)

# An encoder knows its samples, so it can take many through each phase, and the processor can
# overlap them. A decoder must finish each before it can describe the next.
_BATCH = 32
_WIDTH, _PAIRS, _OWN_PAIRS = SAMPLE_SHAPE.first, INPUTS // 2, OWN_INPUTS // 2
_RAW_PAIRS, _GUIDE_PAIRS = RAW_INPUTS // 2, _PAIRS - _OWN_PAIRS
_IN_TURN = np.arange(_PAIRS)
_SCALE, _HELD = range(2)


class SampleModel(NamedTuple):
    unguided: Ints
    guided: Ints
    trace: Trace
    tuning: Ints  # It is empty, or has a number for each raw input and then for each logistic.
    inputs: Ints  # These three have a row for each sample of a batch.
    outputs: Ints
    notes: Longs

    @classmethod
    def of(cls, unguided: Ints, guided: Ints) -> "SampleModel":
        inputs, outputs = (np.zeros((_BATCH, size), np.int32) for size in (_PAIRS, OUTPUTS))
        notes = np.zeros((_BATCH, 2), np.int64)
        untuned = np.zeros(0, np.int32)
        return cls(unguided, guided, Trace.of(INPUTS), untuned, inputs, outputs, notes)

    def tuned(self, tuning: bytes) -> "SampleModel":
        if not tuning:
            return self
        numbers = np.zeros(RAW_INPUTS + 2, np.int32)
        places = [*TUNED, _SPREAD_TUNING, _SPREAD_TUNING + 1]
        numbers[places] = [int(digit, 16) - 8 for digit in tuning.hex()]
        return self._replace(tuning=numbers)


@inline
def _describe(image: ContextImage, model: SampleModel, slot: int, at: int, width: int) -> None:
    scale, raw, others = describe_sample(image, at, width)
    model.notes[slot, _SCALE], model.notes[slot, _HELD] = scale.size, item(image.tolerances, at)
    inputs = model.inputs[slot]
    store(inputs, 0, as_pairs(raw))
    store(inputs, _RAW_PAIRS, as_pairs(others))
    if image.guides:
        own = own_errors(image, at, scale)
        for guide in range(image.guides):
            more = as_pairs(describe_guide(image, guide, at, scale, own))
            store(inputs, _OWN_PAIRS + guide * len(more), more)


@inline
def _predict(image: ContextImage, model: SampleModel, slot: int) -> None:
    inputs, tuning = model.inputs[slot], model.tuning
    weights = model.guided if image.guides else model.unguided
    sums = load(weights, FIRST, _WIDTH)
    if image.guides:
        guided = items(inputs, _OWN_PAIRS, _IN_TURN, _GUIDE_PAIRS)
        sums = add_pairs(sums, weights, _OWN_PAIRS, guided)
    sums = add_pairs(sums, weights, int64(0), items(inputs, 0, _IN_TURN, _OWN_PAIRS))
    outputs = outputs_of(sums, weights)
    if tuning.size:
        # Each instrument blurs and resamples its own way, which one linear filter makes up for.
        raw = convert(view(load(inputs, 0, _RAW_PAIRS), int16), int32)
        shift = (16 + total(raw * load(tuning, 0, RAW_INPUTS))) >> 5
        spreads = tuning[_SPREAD_TUNING] << 4, tuning[_SPREAD_TUNING + 1] << 4
        outputs += lanes(shift, shift, *spreads, 0, 0, 0, 0)
    store(model.outputs[slot], 0, outputs)


@inline
def _error(sample: int, tolerance: int, rebuilt: int) -> int:
    """Return how far the reconstruction lies from the middle half of the sample's interval."""
    if tolerance == UNKNOWN:
        return 0
    width = interval_width(tolerance)
    start, quarter = interval_of(sample, width) * width * CODE_UNIT, (width - 1) * (CODE_UNIT // 4)
    return clamp(rebuilt, start + quarter, start + 3 * quarter) - rebuilt


@quick_kernel
def measure_errors(samples: Ints, tolerances: Bytes, rebuilt: Ints, errors: Ints) -> None:
    for at in range(errors.size):
        errors[at] = _error(int64(samples[at]), int64(tolerances[at]), int64(rebuilt[at]))


@inline
def _settle(image: ContextImage, at: int, tolerance: int) -> None:
    place = uint64(at)
    image.tolerances[place] = tolerance
    error = _error(item(image.samples, at), tolerance, item(image.rebuilt, at))
    image.errors[0, place] = error


@inline
def _code_sample(
    image: ContextImage, model: SampleModel, coder: RangeCoder, slot: int, at: int, width: int
) -> None:
    scale, held = model.notes[slot, _SCALE], model.notes[slot, _HELD]
    sample, rebuilt = item(image.samples, at), item(image.rebuilt, at)
    first, last = 0, image.highest
    if held != UNKNOWN:
        first = sample // interval_width(held) * interval_width(held)
        last = min(last, first + interval_width(held) - 1)
    mixture = mixture_of(model.outputs[slot], rebuilt, scale, image.highest)
    if tracing(model.trace):
        note(model.trace, ORDER, int64(0), load(model.inputs[slot], 0, _PAIRS))
        labels = sample, width, first, last, image.highest, rebuilt, scale
        record(model.trace, (*labels, *mean_and_spread(mixture)))
    candidates = interval_of(first, width), interval_of(last, width)
    start = width * code_interval(coder, mixture, candidates, width, interval_of(sample, width))
    image.samples[uint64(at)] = clamp(sample, start, start + width - 1)
    count_work(coder)


@inline
def _code_batch(
    image: ContextImage,
    keys: Keys,
    tasks: Bytes,
    model: SampleModel,
    coder: RangeCoder,
    tolerance: int,
    places: tuple[int, int],
) -> None:
    (first, end), width = places, interval_width(tolerance)
    for at in range(first, end):
        if item(tasks, at) == CODED:
            _describe(image, model, uint64(at - first), at, width)
            if not coder.decoding:
                _settle(image, at, tolerance)
    for at in range(first, end):
        if item(tasks, at) == CODED:
            _predict(image, model, uint64(at - first))
    for at in range(first, end):
        task = item(tasks, at)
        if task == CODED:
            _code_sample(image, model, coder, uint64(at - first), at, width)
            if coder.decoding:
                _settle(image, at, tolerance)
            if keys.edges.size and tolerance == 0:
                code_key(image, keys, coder, at)
        elif task == RAW:
            keys.keys[at] = code_number(coder, keys.keys[at], keys.largest[1])
        elif task == FIXED:
            count_work(coder)


@kernel
def code_rows(
    image: ContextImage,
    keys: Keys,
    tasks: Bytes,
    model: SampleModel,
    coder: RangeCoder,
    tolerance: int,
    rows: tuple[int, int],
) -> int:
    """Bring `rows` of the context image to `tolerance`, and return the row reached."""
    batch = 1 if coder.decoding else _BATCH
    for slot in range(batch):
        # Absent guides are 0.
        store(model.inputs[slot], 0, load(model.inputs[slot], 0, _PAIRS) & 0)
    for row in range(rows[0], rows[1]):
        for guess in range(GUESSES):
            keys.counter[guess, 0] = keys.counter[guess, 1] = 0
        at, end = (row + REACH) * image.stride + REACH, (row + REACH + 1) * image.stride - REACH
        while at < end:
            _code_batch(image, keys, tasks, model, coder, tolerance, (at, min(at + batch, end)))
            at += batch
        if end_step(coder):
            return row + 1
    return rows[1]


@kernel
def find_ranks(companded_by_rank: Ints, companded: Ints) -> None:
    """Turn companded values into 128ths of a rank. Past the end ranks, the last slope goes on."""
    rank, last = 0, companded_by_rank.size - 2
    for at in range(companded.size):
        value = int64(companded[at])
        if not companded_by_rank[rank] <= value < companded_by_rank[rank + 1]:
            rank, above = 0, last + 1
            while above - rank > 1:
                middle = (rank + above) >> 1
                rank, above = (
                    (middle, above) if companded_by_rank[middle] <= value else (rank, middle)
                )
        rise = max(companded_by_rank[rank + 1] - companded_by_rank[rank], 1)
        place = rank * CODE_UNIT + (value - companded_by_rank[rank]) * CODE_UNIT // rise
        companded[at] = clamp(place, -REBUILT_LIMIT, REBUILT_LIMIT)
