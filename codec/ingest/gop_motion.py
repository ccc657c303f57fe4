"""Finds the motion from one GOP's last frame to the next one's first, when that is stored."""

import numpy as np

from ..coding.prediction import known_frame
from ..coding.source import Original
from ..progression.gop_order import steps_in
from ..progression.holdings import HeldRange, Holdings
from ..progression.sweeps import PlaneSweep
from ..syntax.small_integers import code_grid, counters, writer, written
from ..syntax.varint import varints
from .gop_choices import FRAME_WORTH
from .motion_search import Floats, FramePair, Mesh


def _picture(original: Original, frame: int, mesh: Mesh) -> Floats:
    header, level = original.header, mesh.level
    sweep = PlaneSweep(header.bounds, level)
    holdings = Holdings(header).plus(
        [HeldRange(sweep, header.last_stage * steps_in(header, sweep))]
    )
    components = known_frame(original, holdings, frame, level, header.geometry.bounds[level])
    picture = mesh.prepared(components[0])
    return np.asarray((picture - picture.mean()) / (picture.std() + 1), np.float32)


def motion_between(before: Original, after: Original) -> bytes:
    """Find the motion between two GOPs of one run. It is empty if they allow no prediction."""
    # A prediction is made in the wavelet's subbands.
    if any(
        each.header.is_palette or each.header.transform_kind.is_pyramid for each in (before, after)
    ):
        return b""
    mesh = Mesh(after.header.width, after.header.height)
    source = _picture(before, before.header.frames - 1, mesh)
    frame_pairs = [FramePair(_picture(after, 0, mesh), source, 1)]
    vertices = mesh.fit(frame_pairs, mesh.start(frame_pairs), np.zeros(mesh.shape), 4, FRAME_WORTH)
    coder = writer()
    code_grid(coder, counters(), vertices)
    return varints(mesh.spacing) + written(coder)
