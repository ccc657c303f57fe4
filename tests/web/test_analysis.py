"""The viewer's derivative and magnification, in Chromium, against the commands' results."""

import math

import numpy as np
import pytest

from skydrip.codec import Raster, derive, magnify
from skydrip.imaging.meaning import Band, Colours, Meaning
from tests.support.fields import disc, field
from tests.support.holes import scattered_holes
from tests.support.loops import drifting, scans
from tests.support.pictures import clouds, errors
from tests.support.viewer import Viewer
from tests.web.player_driver import Player
from tests.web.worker_driver import FULL_RANGE, Worker, from_png

SKY = clouds(61, 83)
WHOLE = [0, 0, 83, 61]
KINDS = ["gradient", "across", "down", "picture"]
ANY_SCALE = 1, math.inf

_ASK = """([name, args]) => new Promise((resolve) => {
    worker.addEventListener("message", ({ data: { call, result } }) => {
        if (call !== -1) return;
        heard.pop();
        const { bitmap, place, figures = [] } = result;
        const { width, height } = bitmap;
        const canvas = Object.assign(document.createElement("canvas"), { width, height });
        canvas.getContext("2d").drawImage(bitmap, 0, 0);
        resolve([canvas.toDataURL().split(",")[1], place, [...figures]]);
    });
    worker.postMessage({ kind: "call", call: -1, name, args });
})"""


def _drawing():
    """Sierpinski's triangle and a thin line, on which the formulas count, over clouds."""
    rows, columns = np.indices((32, 32))
    drawing = SKY.copy()
    drawing[4:36, 4:36] = 200 * (rows & columns == 0)
    drawing[20:52, 44:76] = 30 + 190 * (rows == columns)
    return drawing


PICTURES = {
    "sky": Raster(SKY),
    "colour": Raster(clouds(61, 83, 3)),
    "drawing": Raster(_drawing()),
    "slope": Raster(
        np.where(scattered_holes((61, 83)), np.nan, np.indices((61, 83)).T.dot([-0.05, 0.03]).T),
        Meaning(Colours.BANDS),
    ),
    "wind": Raster(
        np.where(disc(61, 83), np.round(30 * field(61, 83) - 9, 2), np.nan),
        Meaning(Colours.BANDS, (Band("U", "m/s"),)),
    ),
}


@pytest.fixture(scope="module")
def holding(server, browser):
    """A worker that holds a picture exactly."""
    workers = {}

    def of(name):
        if name not in workers:
            server.library.add(name, PICTURES[name], method="wavelet")
            workers[name] = joined(profile, server, name)
            workers[name].fetch()
        return workers[name]

    with browser.new_context() as profile:
        yield of


def joined(profile, server, name):
    return Worker(
        profile,
        f"{server.url}/images/{name}",
        parts=("derive", "magnify", "measures", "floats", "indices"),
    )


def ask(worker, name, *args):
    png, place, figures = worker.page.evaluate(_ASK, [name, list(args)])
    pixels = from_png(png)
    return pixels, place, np.array(figures, float).reshape(-1, pixels.shape[1])


def derived(worker, kind, threshold, scales=ANY_SCALE, region=WHOLE, shrinkage=1, look=FULL_RANGE):
    scene = {"region": region, "shrinkage": shrinkage, "contrast": look}
    return ask(worker, "derive", scene, KINDS.index(kind), [threshold, *scales])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("threshold", "scales"), [(19, ANY_SCALE), (0, (2, 8)), (40, (4, math.inf))]
)
def test_the_layer_has_the_values_of_the_command(holding, kind, threshold, scales):
    truth = derive(Raster(SKY), threshold=threshold, scales=scales, part=kind).samples
    assert abs(derived(holding("sky"), kind, threshold, scales)[2] - truth).max() < 1e-3


def test_colours_are_derived_by_their_mean_and_filtered_each_alone(holding):
    colour = PICTURES["colour"]
    truth = derive(Raster(colour.samples.mean(axis=2)), threshold=20.5).samples
    assert abs(derived(holding("colour"), "gradient", 20.5)[2] - truth).max() < 1e-3
    truth = derive(colour, threshold=50, part="picture").samples.clip(0, 255)
    assert errors(derived(holding("colour"), "picture", 50)[0][:, :, :3], truth).max() < 0.501


def test_a_hole_stays_missing_and_leaves_no_halo(holding):
    look, truth = FULL_RANGE | {"channel": 0}, derive(PICTURES["wind"], threshold=2).samples
    pixels, _, figures = derived(holding("wind"), "gradient", 2, look=look)
    assert np.array_equal(pixels[:, :, 3] == 0, np.isnan(truth))
    np.testing.assert_allclose(figures, truth, atol=1e-3)


@pytest.mark.parametrize("threshold", [0, 0.4])
def test_an_even_slope_is_even_beside_holes_and_borders(holding, threshold):
    for kind, truth in (("down", -0.1), ("across", 0.06), ("gradient", 0.16)):
        figures = derived(holding("slope"), kind, threshold, look=FULL_RANGE | {"channel": 0})[2]
        assert np.nanmax(abs(figures - truth)) < 1e-3


def test_a_window_of_a_large_picture_is_derived_as_the_whole_is(server, context):
    rows, columns = np.indices((1030, 1030))
    large = (60 * np.sin(rows / 90) + 50 * np.cos(columns / 70) + 120).astype(np.uint8)
    large[480:541, 480:563] = SKY
    server.library.add("large", Raster(large), method="laplacian")
    worker = Worker(context, f"{server.url}/images/large", parts=("derive", "pyramids"))
    worker.fetch(region=[384, 384, 256, 256])
    for scales, tolerance in ((ANY_SCALE, 0.05), ((2, 32), 1e-3)):
        _, (x, y, width, height), figures = derived(
            worker, "gradient", 19, scales, [449, 449, 126, 126]
        )
        truth = derive(Raster(large), threshold=19, scales=scales).samples
        assert abs(figures - truth[y : y + height, x : x + width]).max() < tolerance


def test_zoomed_out_a_slope_is_as_steep(server, context):
    server.upload("ramp", np.tile(np.arange(200, dtype=np.uint8), (90, 1)))
    worker = Worker(context, f"{server.url}/images/ramp", parts=("derive",))
    worker.fetch()
    figures = derived(worker, "across", 0, region=[0, 0, 200, 90], shrinkage=4)[2]
    assert figures.shape == (23, 50)
    assert abs(np.median(figures) - 2) < 0.01


@pytest.mark.parametrize(("name", "doublings"), [("drawing", 1), ("drawing", 3), ("colour", 2)])
def test_a_window_is_magnified_as_the_command_magnifies_the_whole(holding, name, doublings):
    factor, (x, y, width, height) = 1 << doublings, (9, 0, 60, 45)
    truth = np.atleast_3d(magnify(PICTURES[name], factor).samples)
    truth = truth[factor * y : factor * (y + height), factor * x : factor * (x + width)]
    pixels, place, _ = ask(holding(name), "magnify", [x, y, width, height], FULL_RANGE, doublings)
    assert place == [x, y, width, height]
    assert np.array_equal(pixels[:, :, : truth.shape[2]], truth)


def test_a_magnified_hole_keeps_its_outline(holding):
    look = {"black": -9, "white": 21, "channel": 0}
    pixels, truth = (
        ask(holding("wind"), "magnify", WHOLE, look, 1)[0],
        magnify(PICTURES["wind"]).samples,
    )
    assert np.array_equal(pixels[:, :, 3] == 0, np.isnan(truth))
    assert np.nanmax(abs(pixels[:, :, 0] - (truth + 9) * 255 / 30)) < 1


def opened(context, server, name):
    """Exact, and with the More panel open."""
    server.library.add(name, PICTURES[name], method="wavelet")
    viewer = Viewer.at(context, f"{server.url}/#{name}")
    viewer.is_in_state("View is sharp")
    viewer.make_exact()
    viewer.press("More")
    return viewer


def test_the_derivative_follows_its_controls_and_goes_when_turned_off(server, context):
    viewer, region = opened(context, server, "sky"), (2, 10, 40, 40)
    viewer.press("Derivative")
    viewer.says("Gradient ■ .* in 2 px")
    usual = derive(PICTURES["sky"]).samples[30, 20]
    assert float(viewer.reading(20, 30).split()[-1]) == pytest.approx(usual, rel=0.01)
    viewer.page.get_by_label("Show").select_option("Filtered")
    viewer.page.get_by_label("Finest").select_option("8 px")
    truth = derive(PICTURES["sky"], scales=(8, math.inf), part="picture").samples
    viewer.comes_to_show(region, truth[10:50, 2:42], rms_error=0.5)
    viewer.press("Derivative")
    viewer.comes_to_show(region, SKY[10:50, 2:42], rms_error=0)
    assert "Filtered" not in viewer.reading(20, 30)


def test_what_is_magnified_is_marked_and_never_called_exact(server, context):
    viewer, drawing = opened(context, server, "drawing"), PICTURES["drawing"].samples
    assert "exactly" in viewer.reading(50, 26)
    blocky = viewer.screen()
    viewer.press("Magnify")
    viewer.says("Synthesised detail")
    viewer.press("More")  # Its panel lies over that pixel.
    assert viewer.reading(51, 27).endswith(f"about {drawing[27, 51]} (synthesised)")
    # The diagonal stays thin, so far fewer of the screen's pixels have its brightness.
    assert 0 < (viewer.screen()[:, :, 0] == 220).sum() < (blocky[:, :, 0] == 220).sum() / 2
    viewer.press("Quality")  # Its green would call the synthesised pixels exact.
    viewer.says("coarse.*exact")
    assert "exactly" in viewer.reading(50, 26)
    viewer.press("More")
    viewer.press("Magnify")
    viewer.says("Synthesised detail")
    assert viewer.page.get_by_role("button", name="Quality", pressed=False).count() == 1
    viewer.press("More")
    assert np.array_equal(viewer.save("L"), drawing)


def test_a_loop_of_pyramids_plays_and_a_layer_is_of_the_frame_that_it_stops_at(server, context):
    loop, region = drifting(3, 48, 64), (2, 10, 30, 30)
    server.library.add("loop", scans(loop, [0, 5, 10]), method="smooth")
    player = Player.at(context, f"{server.url}/#loop")
    player.plays([1, 2, 3])
    player.make_exact()
    player.press("More")
    player.press("Derivative")
    player.page.get_by_label("Show").select_option("Filtered")
    player.page.get_by_label("Finest").select_option("4 px")
    player.page.get_by_label("Threshold").fill("0")
    player.says("pause the loop")
    player.press("More")
    blurred = [
        derive(Raster(frame), threshold=0, scales=(4, math.inf), part="picture").samples
        for frame in loop
    ]
    player.shows_each(region, blurred, rms_error=0.5)
