"""Checks a method's `--option KEY=VALUE` settings, and stores them in a file."""

from collections.abc import Iterable, Mapping
from enum import Enum, auto
from math import prod
from typing import Any, NamedTuple

from skydrip.imaging.errors import InputError

from ..syntax.varint import Reader, varints

# It has every option of the method: a word, a number, or a default of None.
Options = Mapping[str, Any]
SWITCH = ("off", "on")


class Use(Enum):
    ENCODE = auto()  # Only the encoder needs it.
    QUALITY = auto()  # Only the encoder needs it, and it can stand in for a budget.
    STORED = auto()  # The file carries it to the decoder. It has words or a range, and a default.
    DECODE = auto()  # It is given to `skydrip decode`.


class Span(NamedTuple):
    """Any number from `low` to `high`."""

    low: float
    high: float


class Option(NamedTuple):
    name: str
    allowed: tuple[str, ...] | range | Span | None  # None is any text; the method checks it.
    default: str | float | None
    use: Use = Use.STORED

    @property
    def choices(self) -> list[object]:
        return list(self.allowed or ())

    def __str__(self) -> str:
        match self.allowed:
            case None:
                return f"{self.name}=TEXT"
            case Span(low, high):
                return f"{self.name}={low:g}..{high:g}"
            case range() as whole:
                return f"{self.name}={whole[0]}..{whole[-1]}"
            case words:
                return f"{self.name}={'|'.join(words)}"

    def parse(self, text: str) -> str | float:
        try:
            match self.allowed:
                case None:
                    return text
                case Span(low, high):
                    if low <= float(text) <= high:
                        return float(text)
                case range() as whole:
                    if int(text) in whole:
                        return int(text)
                case words:
                    if text in words:
                        return text
        except ValueError:
            pass
        whole_numbers = ", in whole numbers" if isinstance(self.allowed, range) else ""
        raise InputError(f"{self.name} cannot be {text!r}; give {self}{whole_numbers}")


def settle(
    method: str, options: tuple[Option, ...], given: Mapping[str, object], *, decoding: bool
) -> dict[str, Any]:
    """Return the value of every option: the user's, once checked, or else the default."""
    offered = {each.name: each for each in options if (each.use is Use.DECODE) == decoding}
    values: dict[str, Any] = {each.name: each.default for each in options}
    for name, value in given.items():
        if name not in offered:
            remedy = f"choose from {', '.join(map(str, offered.values()))}" if offered else ""
            raise InputError(
                f"{method} has no option {name!r} for {'decoding' if decoding else 'encoding'}; "
                f"{remedy or 'leave it out'}"
            )
        values[name] = offered[name].parse(str(value))
    return values


def _stored(options: Iterable[Option]) -> list[Option]:
    return [option for option in options if option.use is Use.STORED]


def write_stored(options: tuple[Option, ...], values: Options) -> bytes:
    """Write the stored options as one number, with a digit for each."""
    number = 0
    for option in reversed(_stored(options)):
        number = number * len(option.choices) + option.choices.index(values[option.name])
    return varints(number) if _stored(options) else b""


def read_stored(options: tuple[Option, ...], reader: Reader) -> dict[str, Any]:
    values, stored = {}, _stored(options)
    number = reader.number(prod(len(option.choices) for option in stored) - 1) if stored else 0
    for option in stored:
        number, digit = divmod(number, len(option.choices))
        values[option.name] = option.choices[digit]
    return values
