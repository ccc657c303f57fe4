"""The demo's generated loop."""

import numpy as np

from skydrip.cli.demo.synthetic_loop import generated_loop
from skydrip.imaging.raster import Raster


def test_the_storm_turns_anticlockwise_and_drifts_north_west():
    still = np.zeros((500, 500), np.uint8)
    still[248:253, 248:253], still[248:253, 278:283] = 100, 200  # The eye, and a cloud east of it.
    first, *_, last = (f.scene for f in generated_loop(Raster(still), (0.5, 0.5)).frames())

    def places(frame):
        samples = frame.samples
        cloud = np.argwhere(samples > 160).mean(0)
        spots = np.argwhere(samples > 50)
        return spots[np.abs(spots - cloud).max(1) > 10].mean(0), cloud

    (eye, cloud), (later_eye, later_cloud) = places(first), places(last)
    assert (later_eye < eye - 5).all()
    assert (later_cloud - later_eye)[0] < (cloud - eye)[0] - 5
    assert first.meaning.time is None
