"""Failures that come from the other end of a link."""

from skydrip.imaging.errors import SkydripError


class TransientError(SkydripError):
    """The link or the server failed in a way that a new connection may mend."""


def printable(text: str, longest: int = 400) -> str:
    """A peer's words as one short line that cannot steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text[:longest])
