import shutil

import numpy as np
import pytest

from bench.briefing.codestream import Codestream, Layout
from bench.briefing.jpip import message_head
from bench.briefing.tiles import tiles_under
from skydrip.imaging.rect import Rect


@pytest.mark.skipif(not shutil.which("opj_compress"), reason="OpenJPEG's tools are not installed")
@pytest.mark.parametrize("reversible", [True, False])
def test_the_precincts_charged_for_give_a_window_as_the_whole_stream_does(tmp_path, reversible):
    noise = np.random.default_rng(1).integers(0, 256, (200, 300), np.uint8)
    stream = Codestream(noise, Layout(reversible, (16, 32), (20, 50)), tmp_path)
    everything = dict.fromkeys(range(len(stream.packets)), stream.layers)
    for area, halvings in (
        (Rect(64, 32, 128, 96), 0),
        (Rect(35, 70, 61, 200), 0),
        (Rect(64, 64, 192, 128), 1),
    ):
        charged = stream.precincts(area.coarser(1 << halvings), halvings)
        held, whole = (
            dict.fromkeys(charged, stream.layers),
            stream.decode(everything, area, halvings),
        )
        assert len(charged) < len(everything) / 3
        assert np.array_equal(stream.decode(held, area, halvings), whole)
        assert not np.array_equal(stream.decode(held | {0: 0}, area, halvings), whole)


def test_a_message_head_grows_by_a_byte_for_every_seven_bits():
    assert message_head(15, 0, 127) == 3
    assert message_head(16, 128, 128) == 6
    assert message_head(2048, 0, 16384) == 7


def test_a_window_is_charged_for_the_tiles_that_it_touches_cut_at_the_pictures_edge():
    level = np.zeros((600, 700), np.uint8)
    assert tiles_under(Rect(256, 500, 513, 512), 256, level) == [
        Rect(256, 256, 512, 512),
        Rect(512, 256, 700, 512),
    ]
