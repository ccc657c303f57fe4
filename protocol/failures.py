"""Failures that come from the other end of a link."""

from skydrip.imaging.errors import SkydripError


class TransientError(SkydripError):
    """The link or the server failed in a way that a new connection may mend."""


def printable(text: str, longest: int = 400) -> str:
    """Make a peer's text one short line, with no characters that could control a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text[:longest])
