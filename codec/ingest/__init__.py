"""Turns a scene into its quadtree, in two passes over its strips. Every choice here may change."""

from .choices import METHODS, Method
from .passes import decompose

__all__ = ["METHODS", "Method", "decompose"]
