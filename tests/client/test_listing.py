"""The list of pictures: own times, a filter, pages, and what it costs to ask again."""

import json
import random
from datetime import UTC, datetime, timedelta

import pytest

from skydrip import client
from skydrip.client import listing
from skydrip.codec import Meaning, Raster
from skydrip.server.db.tables import IMAGES
from tests.support.commands import Commands
from tests.support.links import carried, relayed
from tests.support.picture_files import noise
from tests.support.proxies import answering
from tests.support.servers import LiveServer

SKY = noise((8, 8))
NAMES = [f"{kind}-{number:04}" for kind in ("Chart", "goes") for number in range(1000)]


@pytest.fixture
def crowded(tmp_path):
    with LiveServer(tmp_path / "data") as server:
        row = server.library.add("sky", Raster(SKY)).entry._asdict()
        rows = [
            row | {"name": name, "identity": random.Random(n).randbytes(8), "time": 1000 * n}
            for n, name in enumerate(NAMES)
        ]
        with server.library.database.transaction() as connection:
            connection.execute(IMAGES.insert(), rows)
        yield server


def test_a_list_that_is_held_costs_only_its_changes(crowded, tmp_path):
    with relayed(crowded.port) as (relay, _):

        def cost():
            before = carried(relay)
            entries = client.list_images(f"127.0.0.1:{relay.port}", cache=tmp_path)
            whole = crowded.request("GET", "/images").json()["images"]
            assert [(e.name, e.id) for e in entries] == [(e["name"], e["id"]) for e in whole]
            return carried(relay) - before

        assert cost() > 20_000
        assert cost() < 300
        crowded.upload("goes-0500", 255 - SKY)
        assert cost() < 700
        crowded.library.remove("goes-0001")
        assert cost() > 20_000
        assert cost() < 300
        (kept,) = (tmp_path / "lists").iterdir()
        kept.write_text(kept.read_text().replace("goes-0002", "goes-OOO2"))
        assert cost() > 20_000


def test_a_filter_and_pages_cost_little_and_leave_a_bounded_cache(crowded, tmp_path):
    with relayed(crowded.port) as (relay, _):
        url, names = f"127.0.0.1:{relay.port}", []
        assert len(client.list_images(url, match="chart-099", cache=tmp_path)) == 10
        assert carried(relay) < 800
        options = {"match": "g*-00??", "limit": 6, "cache": tmp_path}
        while page := client.list_images(url, after=max(names, default=None), **options):
            names += [entry.name for entry in page]
    assert names == NAMES[1000:1100]
    assert len(list((tmp_path / "lists").iterdir())) == listing.MOST_KEPT


def test_a_server_of_version_1_is_filtered_and_paged_by_the_client(tmp_path):
    entry = {"width": 1, "height": 1, "channels": 1, "bits": 8, "id": "0", "time": "2024-06-01"}
    loop = {"frames": 2, "first": "2018-10-09T20:00Z", "last": "2018-10-09T21:00Z"}
    body = json.dumps({"images": [entry | loop | {"name": name} for name in NAMES]}).encode()
    with answering(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)) as port:
        for _ in range(2):
            options = {"match": "goes", "after": "goes-0007", "limit": 2, "cache": tmp_path}
            entries = client.list_images(f"127.0.0.1:{port}", **options)
            assert [(e.name, e.valid.hour) for e in entries] == [
                ("goes-0008", 21),
                ("goes-0009", 21),
            ]


def test_the_command_shows_a_still_s_own_time_and_age_and_labels_an_upload_s(tmp_path):
    time = datetime.now(UTC) - timedelta(hours=3)
    with LiveServer(tmp_path / "data") as server:
        server.library.add("infrared", Raster(SKY, Meaning(time=time)))
        server.upload("photo", SKY)
        server.upload("sketch", SKY)
        _, printed, errors = Commands(tmp_path).run("list", server.url, "--limit", 2)
    scan, photo = printed.splitlines()
    assert scan.endswith(f"grey  {time:%Y-%m-%d %H:%M} UTC, 3 h old")
    assert ("grey  uploaded 20" in photo, "old" in photo) == (True, False)
    assert errors == ["There are more; go on with --after photo"]
