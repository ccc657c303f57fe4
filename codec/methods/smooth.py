"""Kiselyov's smooth pyramid, whose nodes overlap, so that a lost one leaves no square behind."""

from ..pyramids.pyramid import Basis
from .laplacian.payload import method
from .options import SWITCH, Option, Use

METHOD = method(
    lambda options: Basis(options["average"], int(options["kernel"][1]), int(options["gain"])),
    (
        Option("kernel", ("1331", "1771"), "1331"),
        Option("average", ("mean", "matched"), "mean"),
        Option("gain", ("1", "2", "4"), "1"),
        Option("feedback", SWITCH, "on", Use.ENCODE),
    ),
)
