"""Pictures that were uploaded as Kiselyov's pyramids, in the viewer."""

import re

import numpy as np
import pytest

from skydrip.codec import Raster
from tests.support.pictures import clouds
from tests.support.viewer import Viewer
from tests.web.worker_driver import Worker

SKY = clouds(71, 95, 3)
methods = pytest.mark.parametrize("method", ["laplacian", "smooth"])


@methods
def test_a_box_and_then_all_of_a_pyramid_become_exact(server, context, method):
    server.library.add(method, Raster(SKY), method=method)
    parts = set()
    context.on("request", lambda request: parts.update(re.findall(r"/(\w+)-\w+\.js", request.url)))
    viewer = Viewer.at(context, f"{server.url}/#{method}")
    viewer.is_in_state("View is sharp")
    assert parts == {"pyramids"}
    viewer.draw_box((21, 13, 30, 25))
    viewer.press("Exact")
    viewer.says("is exact")
    viewer.press("Close")
    saved = viewer.save()
    assert np.array_equal(saved[13:38, 21:51], SKY[13:38, 21:51])
    assert not np.array_equal(saved, SKY)
    viewer.page.reload()  # What is held is read back through the part.
    viewer.is_in_state("View is sharp")
    assert "exactly" in viewer.reading(30, 20)
    viewer.make_exact()
    assert np.array_equal(viewer.save(), SKY)


def test_a_reduced_sample_is_shown_and_read_on_the_square_that_it_is_the_mean_of(server, context):
    ramp = np.add.outer(np.arange(128), np.arange(128)).astype(np.uint8)
    server.library.add("ramp", Raster(ramp), method="laplacian")
    worker = Worker(context, f"{server.url}/images/ramp", parts=("pyramids",))
    worker.fetch(size=[64, 64])
    frame, pixels = worker.show([0, 0, 128, 128], shrinkage=8)
    assert frame["place"] == [0, 0, 128, 128]
    assert abs(pixels[:, :, 0] - ramp.reshape(16, 8, 16, 8).mean((1, 3))).max() <= 1
    assert abs(worker.call("read", 15, 15)["values"][0] - 23) <= 1
