"""What a command says of the file that it has written."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from PIL import Image

from skydrip.cli.output import Output
from skydrip.codec import Clip, Frame, Grid, Meaning, Raster


def words(path, meaning):
    frame = Frame(Raster(np.zeros((31, 21), np.uint8), meaning))
    return Output.checked(path).write(Clip([frame].__iter__, 1)).words


@pytest.mark.parametrize(("hours", "age"), [(-3, "3 h old"), (24, "24 h ahead")])
def test_the_picture_s_own_time_comes_with_its_age(tmp_path, hours, age):
    time = datetime.now(UTC).replace(microsecond=0) + timedelta(hours=hours)
    assert words(tmp_path / "a.npy", Meaning(time=time)).endswith(f"{time:%H:%M} UTC, {age}")


def test_the_size_is_that_of_the_file_though_it_is_turned_north_up(tmp_path):
    longitude_first = Meaning(grid=Grid("EPSG:4326", (0, 1, 0, 1, 0, 0)))
    assert words(tmp_path / "a.png", longitude_first) == "31 x 21"
    assert Image.open(tmp_path / "a.png").size == (31, 21)
    assert words(tmp_path / "a.npy", longitude_first) == "21 x 31"
