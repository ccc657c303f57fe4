"""Searches for the setting of a quality parameter that fills a number of bytes."""

from collections.abc import Callable
from math import exp, log

_CLOSE_ENOUGH = 0.995
_NARROWEST = 1e-4  # It is in the parameter's logarithm.


def fit(
    encode_at: Callable[[float], bytes],
    budget: int,
    finest: float,
    coarsest: float,
    tries: int = 16,
) -> bytes:
    """Return the largest payload found within `budget`, or the coarsest if that is too large.

    The parameter is positive, and sizes should fall on the whole from `finest` to `coarsest`.
    `finest` is the slowest, and is tried only if the search comes near it.
    """
    best = encode_at(coarsest)
    if len(best) > budget:
        return best
    fits, spills = log(coarsest), log(finest)
    room, excess = _gap(best, budget), None
    for attempt in range(tries):
        if len(best) >= _CLOSE_ENOUGH * budget or abs(fits - spills) < _NARROWEST:
            break
        if excess is None:
            share = 1.0 if attempt >= 3 else 0.5
        else:  # Size is nearly a power of the parameter. The margin makes the bracket shrink.
            share = min(max(room / (room + excess), 0.15), 0.85)
        quality = fits + share * (spills - fits)
        payload = encode_at(finest if share == 1 else exp(quality))
        if len(payload) > budget:
            spills, excess = quality, _gap(payload, budget)
        else:
            fits, room = quality, _gap(payload, budget)
            best = max(payload, best, key=len)
    return best


def _gap(payload: bytes, budget: int) -> float:
    return abs(log((len(payload) + 1) / (budget + 1)))
