"""Kiselyov's loose quadtree: each node is a square's contrast with the square around it."""

from skydrip.codec.pyramids.pyramid import Basis

from ..options import Option
from .payload import method

METHOD = method(
    lambda options: Basis(options["average"]),
    (
        Option("average", ("mean", "median", "even"), "mean"),
        Option("renormalise", ("oriented", "sum", "none"), "oriented"),
    ),
)
