"""Fetching across drops that close no connection, in virtual time."""

from dataclasses import replace

import pytest

from skydrip.codec import encode
from skydrip.imaging.raster import Raster
from skydrip.linksim import Drops
from tests.support.links import STEADY, Virtual, clouds, finish, stream_until
from tests.support.picture_files import assert_identical

SKY = clouds(160, 200)
transports = pytest.mark.parametrize("upgrades", [True, False], ids=["websocket", "plain"])


@transports
@pytest.mark.parametrize("outage", [0, 400])
def test_a_silent_drop_is_noticed_and_the_picture_is_finished(tmp_path, upgrades, outage):
    network = Virtual(SKY, upgrades=upgrades)
    with network.session(tmp_path) as session:
        held = stream_until(session, lambda progress: progress.image_bytes > 3000).image_bytes
        network.link.cut(outage, silent=True)
        dropped = network.now()
        stream_until(session, lambda progress: progress.image_bytes > held + 500)
        assert max(90, outage) < network.now() - dropped < max(90, outage) + 45
        last = finish(session)
        assert_identical(session.picture().samples, SKY)
    assert last.image_bytes < 1.05 * len(encode(Raster(SKY)))
    assert (network.link.bytes_down < 1.1 * last.image_bytes + 500) or not upgrades


@transports
def test_a_picture_crosses_a_link_that_keeps_dropping_silently(tmp_path, upgrades):
    drops = Drops(mean_gap=100, mean_outage=20, grace=10, silent=True)
    network = Virtual(SKY, replace(STEADY, drops=drops), upgrades=upgrades, seed=1)
    with network.session(tmp_path) as session:
        finish(session)
        assert_identical(session.picture().samples, SKY)
    assert network.connections > 1 + (not upgrades)
