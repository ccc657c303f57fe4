"""Write what a new release leaves behind: `python -m tests.releases.record vN`."""

import base64
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from skydrip import client, codec
from skydrip.codec import Band, Colours, Meaning, Raster, methods
from skydrip.codec.methods import container
from skydrip.protocol.messages import Request
from skydrip.server.db.tokens import Scope
from tests.support.chromium import launch
from tests.support.fields import chart, disc, field
from tests.support.loops import NOON, drifting, film, samples_of, scans
from tests.support.measurements import disc_grid
from tests.support.pictures import clouds
from tests.support.post import Boat
from tests.support.servers import LiveServer
from tests.support.viewer import Viewer, visiting

from .interface import facts
from .scenes import FOLDER, IN_BROWSER, NAMES, READ_ROWS, READER, REGION, REQUESTS


def _fill(library):
    counts = np.where(disc(72, 72), 300 + 900 * field(72, 72), 4095).astype(np.uint16)
    band = Band("CMI", "K", 0.06, 180.0, (4095,), 10.3)
    frames = drifting(4, 48, 64)
    truth = {"scan": counts, "chart": chart(60, 90), "pyramid": clouds(64, 80), "loop": frames}
    library.add("scan", Raster(counts, Meaning(Colours.BANDS, (band,), NOON, disc_grid(72))))
    library.add("chart", Raster(truth["chart"]), method="palette")
    library.add("pyramid", Raster(truth["pyramid"]), method="laplacian")
    library.add("loop", scans(frames[:3], [0, 10, 20]))
    library.add("loop", scans(frames[3:], [30]), append=True)
    return truth


def _cache(server, folder):
    shown = {}
    for name in NAMES:
        with client.Session(f"{server.url}/images/{name}", cache=folder) as session:
            for view in (client.View(size=(20, 20)), client.View(REGION)):
                session.look(view)
                *_, _ = session.stream()
        with client.Session(f"{server.url}/images/{name}", cache=folder, max_bytes=0) as session:
            session.look(client.View())
            *_, _ = session.stream()
            shown[f"cache/{name}"] = samples_of(session.clip())
    return shown


def _viewer(server):
    held = {}
    with (
        sync_playwright() as playwright,
        launch(playwright) as browser,
        visiting(browser) as context,
    ):
        for name in IN_BROWSER:
            viewer = Viewer.at(context, f"{server.url}/#{name}")
            viewer.is_in_state("View is sharp")
            viewer.draw_box(REGION)
            viewer.press("Exact")
            viewer.says("is exact")
            viewer.page.wait_for_timeout(1000)  # For the last rows to be written.
            held[name], rows = viewer.showing["held"], viewer.page.evaluate(READ_ROWS)
            viewer.page.close()
    return {"held": held, "rows": rows}


def _files(folder):
    folder.mkdir()
    picture = Raster(clouds(37, 41))
    made = {name: container.encode(picture, name, max_bytes=500).data for name in methods.NAMES}
    made["video"] = codec.encode(film(drifting(5, 24, 32), lasts=1000), max_bytes=1500)
    for name, data in made.items():
        (folder / f"{name}.drip").write_bytes(data)
        decoded = codec.decode(data)
        yield f"files/{name}", samples_of(decoded.clip) if decoded.clip else decoded.raster.samples


def record(release, scratch):
    release.mkdir()  # It fails if there is one, as it must.
    with LiveServer(scratch / "store") as server:
        truth = _fill(server.library) | _cache(server, release / "cache")
        boat = Boat(server.library, scratch / "boat", "scan")
        (release / "ask.txt").write_text(asked := boat.ask(client.View(REGION), 3000))
        (release / "answer.bin").write_bytes(boat.answer(asked))
        (release / "viewer.json").write_text(json.dumps(_viewer(server)) + "\n")
        (release / "interface.txt").write_text("\n".join(sorted(facts(server))) + "\n")
        sent = {
            name: base64.b64encode(Request(view, 200, 1 << 16).to_bytes()).decode()
            for name, view in REQUESTS.items()
        }
        notes = {"url": server.url, "token": server.tokens.add(READER, Scope.READ), "sent": sent}
        (release / "wire.json").write_text(json.dumps(notes, indent=1) + "\n")
    shutil.copytree(
        server.library.folder, release / "store", ignore=shutil.ignore_patterns("incoming")
    )
    for lock in release.rglob("*.lock"):
        lock.unlink()
    np.savez_compressed(release / "truth.npz", **truth, **dict(_files(release / "files")))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        record(FOLDER / sys.argv[1], Path(temporary))
