"""Turns a raster into a picture for display, by the rules of docs/reference/meaning.md."""

from .display import Look, for_eyes

__all__ = ["Look", "for_eyes"]
