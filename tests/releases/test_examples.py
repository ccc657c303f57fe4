"""Programs that follow version 1's manual use a few names besides those of `interface.txt`."""

from skydrip.codec import Raster, write_raster
from skydrip.codec.formats import ReadOptions, open_clip, open_scene, read_raster, write_clip
from skydrip.server.run import BackgroundServer
from skydrip.server.settings import Settings
from tests.support.pictures import clouds


def test_files_are_read_and_served_as_version_1_described(tmp_path):
    sky, path = clouds(20, 30), tmp_path / "sky.png"
    write_raster(Raster(sky), path)
    with open_clip([path]) as clip:
        write_clip(clip, tmp_path / "copy.png")
    with open_scene(path) as scene:
        assert (scene.form.width, scene.form.height) == (30, 20)
    raster = read_raster(tmp_path / "copy.png", options=ReadOptions())
    assert (raster.samples == sky).all()
    with BackgroundServer(Settings(data=tmp_path / "data")) as server:
        server.library.add("sky", raster)
        assert server.url.startswith("http://127.0.0.1:")
        assert len(server.library.open("sky").identity) == 8
