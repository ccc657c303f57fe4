"""From a raster to a picture for eyes. docs/meaning.md has the rules, which the viewer shares."""

from .display import Look, for_eyes

__all__ = ["Look", "for_eyes"]
