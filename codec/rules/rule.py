"""What a user prefers, as a request carries it."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from skydrip.imaging.errors import InputError
from skydrip.imaging.rect import Rect

from ..syntax.varint import Reader, signed_varint, varints, with_length
from .fitting import fit_map
from .kinds import HEAVIEST, INTERVAL, MOST_POINTS, MOST_RULES, Kind
from .priority import LONGEST_PRIORITY, BoostMap
from .rule_text import parse_rule

_LARGEST = 1 << 30
_MASK_BYTES = 160


@dataclass(frozen=True)
class Rule:
    """A statement of what should arrive first. Make one with `parse` or `of_mask`.

    What it names gets a step that is `weight` times as fine.
    """

    kind: Kind
    weight: int
    numbers: tuple[int, ...] = ()
    data: bytes = b""
    # These are the numbers of a GPX file's further routes.
    others: tuple[tuple[int, ...], ...] = ()

    def __post_init__(self) -> None:
        if not (1 <= self.weight <= HEAVIEST and self._is_sound()):
            raise InputError(
                f"a rule for {self.kind.name.lower()} has numbers that are out of range"
            )

    def _is_sound(self) -> bool:
        kind, numbers = self.kind, self.numbers
        if any(abs(number) > _LARGEST for number in numbers):
            return False
        if kind == Kind.MASK:
            return len(numbers) == 2 and len(self.data) <= LONGEST_PRIORITY
        if kind == Kind.RANGE:
            sized = not numbers and len(self.data) == INTERVAL.size
            return sized and self.interval[0] <= self.interval[1]
        if self.data:
            return False
        if kind in (Kind.AREA, Kind.PATTERN):
            return len(numbers) == 4 and min(numbers[:2]) >= 0 and min(numbers[2:]) > 0
        if kind in (Kind.LINE, Kind.ROUTE):
            return len(numbers) in range(3, 2 * MOST_POINTS + 2, 2) and numbers[0] > 0
        return not numbers

    @classmethod
    def parse(cls, text: str) -> "Rule":
        """Parse a rule as `--prefer` takes it. A route may name a GPX file, which is then read."""
        return cls(*parse_rule(text))

    @classmethod
    def of_range(cls, low: float = -math.inf, high: float = math.inf, weight: int = 10) -> "Rule":
        return cls(Kind.RANGE, weight, data=INTERVAL.pack(low, high))

    @classmethod
    def of_mask(cls, mask: ArrayLike | Path | str) -> "Rule":
        """Make a rule from a weight of 1 to 255 for each pixel, or a file of them. 0 means 1."""
        weights = _read_mask(Path(mask)) if isinstance(mask, Path | str) else np.asarray(mask)
        numeric = weights.ndim == 2 and weights.size and weights.dtype.kind in "uif"
        if not (numeric and weights.min() >= 0 and weights.max() <= HEAVIEST):
            raise InputError(
                "a mask holds one weight from 1 to 255 for each pixel; save it as grey"
            )
        (height, width), least = weights.shape, max(1, weights.min())
        relative = np.maximum(weights, least, dtype=np.float32) / np.float32(least)
        found = fit_map(relative, Rect(0, 0, width, height), 0, _MASK_BYTES)
        return cls(Kind.MASK, 1, (width, height), found.to_bytes() if found else b"")

    @property
    def interval(self) -> tuple[float, float]:
        low, high = INTERVAL.unpack(self.data)
        return low, high

    @property
    def area(self) -> Rect:
        return Rect.sized(*self.numbers)

    @property
    def points(self) -> list[tuple[int, int]]:
        return list(zip(self.numbers[1::2], self.numbers[2::2], strict=True))

    @property
    def lead_map(self) -> BoostMap | None:
        return BoostMap.read(Reader(self.data, "the mask")) if self.data else None

    def to_bytes(self) -> bytes:
        numbers = list(self.numbers)
        if self.kind in (Kind.LINE, Kind.ROUTE):  # Each point is a step from the last.
            numbers[3:] = (
                b - a for pair in pairwise(self.points) for a, b in zip(*pair, strict=True)
            )
        head = varints(self.kind, self.weight, len(numbers))
        return head + b"".join(map(signed_varint, numbers)) + with_length(self.data)

    @classmethod
    def read(cls, reader: Reader) -> "Rule":
        if (number := reader.number()) > max(Kind):
            raise InputError("the server does not know one of the rules; upgrade it")
        kind, weight = Kind(number), reader.number()
        numbers = [reader.signed() for _ in range(reader.number(2 * MOST_POINTS + 1))]
        if kind in (Kind.LINE, Kind.ROUTE):
            numbers[1::2], numbers[2::2] = accumulate(numbers[1::2]), accumulate(numbers[2::2])
        return cls(kind, weight, tuple(numbers), reader.take(reader.number()))


def _read_mask(path: Path) -> np.ndarray:
    """Read a mask. Paint programs save grey as colour, often with an alpha that marks the paint."""
    from skydrip.imaging.formats import read_raster

    samples = read_raster(path).samples
    if samples.ndim == 3 and samples.dtype == np.uint8 and samples.shape[2] <= 4:
        has_alpha = samples.shape[2] in (2, 4)
        grey = samples[..., : samples.shape[2] - has_alpha].max(axis=2)
        return np.asarray(np.minimum(grey, samples[..., -1]) if has_alpha else grey)
    return samples


def separated(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
    """Give each route a rule of its own, which is the form that servers of every release take."""
    singles = tuple(
        Rule(rule.kind, rule.weight, numbers, rule.data)
        for rule in rules
        for numbers in (rule.numbers, *rule.others)
    )
    if len(singles) > MOST_RULES:
        raise InputError(
            f"with each route of a GPX file there are {len(singles)} rules; "
            f"give at most {MOST_RULES}"
        )
    return singles


def write_rules(rules: tuple[Rule, ...]) -> bytes:
    rules = separated(rules)
    return varints(len(rules)) + b"".join(rule.to_bytes() for rule in rules)


def read_rules(reader: Reader) -> tuple[Rule, ...]:
    return tuple(Rule.read(reader) for _ in range(reader.number(MOST_RULES)))
