"""A long clip is encoded in the memory of a short one."""

import gc
from dataclasses import replace

from skydrip.codec import encode
from skydrip.codec.files import clipfile
from skydrip.codec.ingest.quadtree import Quadtree
from tests.support.loops import drifting, film


def test_a_long_clip_under_a_cap_holds_few_gops_and_gives_the_same_file(monkeypatch):
    clip, held = film(drifting(16, 24, 32), lasts=1000), []
    read_once = encode(clip, max_bytes=3000)

    def watched():
        for frame in clip.frames():
            held.append(sum(type(thing) is Quadtree for thing in gc.get_objects()) - others)
            yield frame

    gc.collect()
    others = sum(type(thing) is Quadtree for thing in gc.get_objects())
    monkeypatch.setattr(clipfile, "_MOST_KEPT", 1)
    assert encode(replace(clip, frames=watched), max_bytes=3000) == read_once
    assert max(held) == 1
