"""What users stored or wrote with a release works with every later one."""

import base64
import json
import shutil

import numpy as np
import pytest
from websockets.sync.client import connect

from skydrip import client, codec
from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.render.still import render
from skydrip.protocol.messages import End
from skydrip.protocol.receiver import Known, Receiver
from skydrip.server.library.audit import audit
from tests.support.links import crop
from tests.support.loops import NOON, samples_of, scans
from tests.support.pictures import rms_error
from tests.support.post import Boat
from tests.support.servers import PATIENCE, LiveServer, bearer
from tests.support.viewer import Viewer

from .interface import facts
from .scenes import IN_BROWSER, NAMES, REGION, REQUESTS, WRITE_ROWS


def fetch(url, cache, view=None, **options):
    with client.Session(url, cache=cache, **options) as session:
        session.look(view or client.View())
        *_, progress = session.stream()
        return samples_of(session.clip()), progress.image_bytes


def same(frames, truth):
    return np.array_equal(frames.reshape(truth.shape), truth)


def test_the_store_is_sound_and_keeps_its_meanings(server, tmp_path):
    assert not audit(server.library).faults
    meaning = client.get(f"{server.url}/images/scan", cache=tmp_path).raster.meaning
    assert (meaning.time, meaning.bands[0].units, bool(meaning.grid)) == (NOON, "K", True)


@pytest.mark.parametrize("name", NAMES)
def test_the_cache_opens_whole_and_goes_on_to_exact(release, server, wire, truth, tmp_path, name):
    cache, url = release / "cache", f"{server.url}/images/{name}"
    offline, _ = fetch(f"{wire['url']}/images/{name}", cache, max_bytes=0)
    # What is shown of an unfinished picture may improve.
    assert rms_error(offline, truth[f"cache/{name}"]) <= 0.05 * truth[name].std()
    assert fetch(url, cache, client.View(REGION))[1] == 0
    (resumed, rest), (fresh, whole) = fetch(url, cache), fetch(url, tmp_path)
    assert same(resumed, truth[name])
    assert same(fresh, truth[name])
    assert rest < whole


def test_a_stored_series_grows_and_its_token_still_reads(release, wire, truth, tmp_path):
    store = shutil.copytree(release / "store", tmp_path / "store", ignore=lambda *_: ["incoming"])
    with LiveServer(store) as server:
        server.library.add("loop", scans(truth["loop"][:1], [40]), append=True)
        frames, _ = fetch(f"{server.url}/images/loop", tmp_path / "cache")
        assert same(frames, truth["loop"][[0, 1, 2, 3, 0]])
    with LiveServer(store, private=True) as server:
        assert server.request("GET", "/images/scan").status_code == 401
        assert server.request("GET", "/images/scan", headers=bearer(wire["token"])).is_success


def test_the_viewer_opens_its_database_whole(release, server, truth, context):
    kept = json.loads((release / "viewer.json").read_text())
    page = context.new_page()
    page.goto(f"{server.url}/images")  # The viewer's origin, without the viewer.
    page.evaluate(WRITE_ROWS, kept["rows"])
    for name in IN_BROWSER:
        viewer = Viewer.at(context, f"{server.url}/#{name}")
        viewer.is_in_state("View is sharp")
        assert viewer.showing["held"] == kept["held"][name]
        assert "exactly" in viewer.reading(30, 20)
        if name == "pyramid":
            viewer.make_exact()
            assert same(viewer.save()[:, :, 0], truth[name])
        viewer.page.close()


def test_files_decode_as_they_did(release, truth):
    paths = sorted((release / "files").iterdir())
    assert len(paths) > 10
    for path in paths:
        decoded = codec.decode(path.read_bytes())
        samples = samples_of(decoded.clip) if decoded.clip else decoded.raster.samples
        assert not decoded.damage
        assert rms_error(samples, truth[f"files/{path.stem}"]) < 1.5, path.name


@pytest.mark.parametrize("kind", REQUESTS)
def test_a_request_of_that_release_is_answered(server, wire, truth, kind):
    view = REQUESTS[kind]
    receiver = Receiver(None, lambda identity, header, _: Known(identity, DecodedPicture(header)))
    receiver.expect(view, [])
    with connect(f"ws://127.0.0.1:{server.port}/images/pyramid/s", proxy=None) as socket:
        socket.send(base64.b64decode(wire["sent"][kind]))
        while (event := receiver.receive(socket.recv(PATIENCE))) is not End.DONE:
            assert not isinstance(event, End)
    held = receiver.known.held
    samples = render(held, held.holdings, view).samples.astype(int)
    assert abs(samples - crop(truth["pyramid"], REGION)).max() <= view.max_error


def test_mail_that_was_on_its_way_arrives(release, server, truth, tmp_path):
    answered = Boat(server.library, None).answer((release / "ask.txt").read_text())
    for number, file in enumerate((answered, (release / "answer.bin").read_bytes())):
        received = Boat(server.library, tmp_path / str(number)).receive(file)
        assert same(received.rendering.picture().samples, crop(truth["scan"], REGION))


def test_no_name_argument_option_or_route_has_gone(release, server):
    now = facts(server)
    now |= {fact.removesuffix(" or not") for fact in now}  # An argument may gain a default.
    assert set((release / "interface.txt").read_text().splitlines()) - now == set()
