"""The slim install does a boat's jobs, fits its size, and says what to install for the rest."""

import re
import shutil
import subprocess
import sys
from email import message_from_bytes
from pathlib import Path
from zipfile import ZipFile

import httpx
import imagecodecs
import numpy as np
import pytest
from packaging.requirements import Requirement
from PIL import Image
from websockets.sync.client import connect

from skydrip.codec import Raster, encode
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.meaning import Band, Grid, Meaning
from skydrip.protocol.messages import SOCKET_PATH
from tests.installs.environments import build_wheel, installed_commands, warm_up
from tests.installs.project import PYPROJECT, shipped_files
from tests.support.commands import await_line
from tests.support.formats import EXAMPLES, FRAMES
from tests.support.picture_files import assert_identical
from tests.support.pictures import clouds
from tests.support.servers import PATIENCE, LiveServer

pytestmark = pytest.mark.xdist_group("slim")

MOST_BYTES = 420_000_000
SKY = clouds(100, 120)
KELVIN = 200 + SKY.astype(np.float32) / 3
INFRARED = Meaning(bands=(Band(units="K"),), grid=Grid("EPSG:4326", (0.25, 0, 10, 0, -0.25, 50)))
DEEP_COLOUR = np.random.default_rng(0).integers(0, 1 << 16, (20, 30, 3), np.uint16)


def pip_install(python, *arguments):
    """Install as a user does, with pip, which unlike uv also writes the bytecode."""
    subprocess.run([python, "-m", "pip", "install", "--quiet", *arguments], check=True)


@pytest.fixture(scope="module")
def slim_wheel(tmp_path_factory):
    return build_wheel(tmp_path_factory.mktemp("slim-wheel"), "deploy/slim", "--wheel")


@pytest.fixture(scope="module")
def slim_python(slim_wheel, tmp_path_factory):
    folder = tmp_path_factory.mktemp("slim")
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    pip_install(python := folder / "venv" / "bin" / "python", "--only-binary=:all:", slim_wheel)
    warm_up(python, folder)
    yield python
    shutil.rmtree(folder)


@pytest.fixture
def boat(slim_python, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return installed_commands(slim_python, tmp_path)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A server in the checkout's own, full environment."""
    with LiveServer(tmp_path_factory.mktemp("server")) as server:
        server.upload("sky", SKY)
        server.upload("deep", DEEP_COLOUR)
        server.library.add("infrared", Raster(KELVIN, INFRARED))
        server.library.add("loop", loop())
        server.library.add("video", loop(video=True))
        yield server


def loop(video=False):
    frames = [Frame(Raster(each), at=100 * n, lasts=100) for n, each in enumerate(FRAMES)]
    return Clip(frames.__iter__, len(frames), video)


def test_the_environment_with_pip_and_compiled_kernels_is_at_most_420_mb(slim_python):
    files = (path for path in slim_python.parents[1].rglob("*") if not path.is_dir())
    size = sum(path.lstat().st_size for path in files)
    print(f"The slim environment holds {size:,} bytes")
    assert size <= MOST_BYTES


def test_the_wheel_has_the_full_wheel_s_files_and_some_of_its_requirements(slim_wheel):
    with ZipFile(slim_wheel) as archive:
        names = archive.namelist()
        metadata = archive.read(next(name for name in names if name.endswith("/METADATA")))
    assert {name for name in names if ".dist-info/" not in name} == shipped_files()
    wanted = set(map(Requirement, message_from_bytes(metadata).get_all("Requires-Dist")))
    assert wanted < set(map(Requirement, PYPROJECT["project"]["dependencies"]))


def test_pictures_are_listed_and_fetched_exact(boat, server):
    assert "infrared" in boat.succeeds("list", server.url)
    for name, samples in (("sky", SKY), ("deep", DEEP_COLOUR)):
        assert "exact" in boat.succeeds("get", f"{server.url}/images/{name}", "-o", "got.png")
        assert_identical(imagecodecs.png_decode(Path("got.png").read_bytes()), samples)


def test_a_box_is_fetched_as_numbers_and_as_an_enhanced_picture(boat, server):
    box = "get", f"{server.url}/images/infrared", "--bbox=15,35,25,45"
    boat.succeeds(*box, "-o", "box.npy")
    assert_identical(np.load("box.npy"), KELVIN[20:60, 20:60])
    boat.succeeds(*box, "--enhance", "ir", "-o", "box.png")
    assert len(Image.open("box.png").convert("RGB").getcolors(1 << 16)) > 20


def test_a_png_mask_and_a_route_steer_the_bytes(boat, server):
    mask = np.ones_like(SKY)
    mask[:, :40] = 255
    Image.fromarray(mask).convert("RGB").save("mask.png")
    errors = []
    for cache, options in (("even", []), ("masked", ["--mask", "mask.png"])):
        budget = "--bytes", 2500, "--cache", cache
        boat.succeeds("get", f"{server.url}/images/sky", *budget, *options, "-o", "got.npy")
        errors.append(abs(np.load("got.npy").astype(float) - SKY)[:, :40].mean())
    assert errors[1] < errors[0]
    route = "--prefer", "route:45,15,35,25", "--bytes", 2500
    boat.succeeds("get", f"{server.url}/images/infrared", *route, "-o", "route.npy")
    assert abs(np.load("route.npy") - KELVIN)[40, 40] < KELVIN.std()


def test_a_loop_is_fetched_as_a_gif_and_decoded_from_a_file(boat, server):
    boat.succeeds("get", f"{server.url}/images/loop", "-o", "loop.gif")
    assert Image.open("loop.gif").n_frames == len(FRAMES)
    Path("loop.drip").write_bytes(encode(loop()))
    boat.succeeds("decode", "loop.drip", "-o", "loop.npy")
    assert_identical(np.load("loop.npy"), FRAMES)


def test_mail_brings_a_box_and_a_video_which_becomes_a_gif(boat, server):
    for name, option in (("infrared", "--bbox=15,35,25,45"), ("video", "--frames=all")):
        request = boat.succeeds("ask", name, option, "--bytes", 30_000)
        Path(f"{name}.txt").write_text(request)
        boat.succeeds("answer", f"{name}.txt", "-o", f"{name}.bin", "--server", server.url)
    boat.succeeds("receive", "infrared.bin", "-o", "box.npy")
    assert_identical(np.load("box.npy"), KELVIN[20:60, 20:60])
    boat.succeeds("receive", "video.bin", "-o", "folder")
    assert Image.open("folder/video.gif").n_frames == len(FRAMES)


def test_the_viewer_is_served_and_its_requests_are_passed_on(boat, server):
    with boat.start("view", server.url, "--port", 0, "--no-browser") as process:
        url = await_line(process.stdout, r"is at (\S+)/")[1]
        with httpx.Client(base_url=url, timeout=PATIENCE, trust_env=False) as browser:
            for encoding in ("br", "gzip"):
                page = browser.get("/", headers={"accept-encoding": encoding})
                assert (page.headers["content-encoding"], "<canvas" in page.text) == (
                    encoding,
                    True,
                )
            assert "infrared" in browser.get("/images").text
        with connect(f"ws{url.removeprefix('http')}/images/sky{SOCKET_PATH}", proxy=None) as socket:
            socket.send(b"\xff")
            assert b"the request is damaged" in socket.recv(PATIENCE)  # The far server says so.


@pytest.mark.parametrize(
    "command",
    [
        "serve --port 0",
        "worker",
        "check",
        "backup copy",
        "restore copy",
        "token list",
        "demo grey.png --terminal",
        "compare grey.png --bytes 500",
        "upload URL grey.png",
        "get URL -o out.tif",
        "get URL -o out.mp4",
        "get URL -o out.png --mask plain.tif",
        "receive answer.bin -o out.tif",
        "decode in.drip -o out.mp4",
        "encode classic.nc -o out.drip",
        "encode fourth.nc -o out.drip",
        "encode simple.grb2 -o out.drip",
        "encode h264.mp4 -o out.drip",
    ],
)
def test_what_it_lacks_ends_in_what_to_install_before_a_byte_is_sent(boat, server, command):
    words = command.replace("URL", f"{server.url}/images/sky").split()
    for name in EXAMPLES.keys() & words:
        Path(name).write_bytes(EXAMPLES[name].make())
    value = server.app.state.metrics.registry.get_sample_value
    before = value("skydrip_bytes_total", {"direction": "up"})
    assert re.search(r"needs the library \w+.*; run `pip install \.`", boat.fails(*words))
    assert value("skydrip_bytes_total", {"direction": "up"}) == before
    assert not list(Path().glob("out.*"))


def test_the_full_wheel_replaces_it_and_brings_the_rest(boat, slim_python, wheel):
    """This comes last, since the environment is no longer slim afterwards."""
    assert "+slim" in boat.succeeds("--version")
    pip_install(slim_python, "--only-binary=:all:", "--no-compile", wheel)
    assert "+slim" not in boat.succeeds("--version")
    Path("sky.nc").write_bytes(EXAMPLES["fourth.nc"].make())
    boat.succeeds("encode", "sky.nc", "-o", "sky.drip")
    boat.succeeds("token", "add", "boat")
