"""What the worker stores: how it grows with use, and the format that each picture is in."""

import numpy as np
import pytest

from tests.conformance.freeze import clouds
from tests.support.chromium import built
from tests.web.worker_driver import Worker

SKY = clouds(60, 80)
PANS = 120
PAN = """async (regions) => {
    for (const [number, region] of regions.entries()) {
        const ticket = 1000 + number;
        const done = new Promise((resolve) => worker.addEventListener("message", ({ data }) => {
            if (data.status?.ticket === ticket && data.status.state === "done") resolve();
        }));
        worker.postMessage({ kind: "want", ticket, view: { region, sharp: true } });
        await done;
    }
}"""
RANGES_LISTED = """async ({ records }, settled) =>
    (await settled(records.getAll())).reduce((sum, row) => sum + (row[2]?.[2].length ?? 0), 0)"""
# The picture moves to format 2, which has the bytes of its header in reverse.
TO_SECOND_FORMAT = """async ({ names, records, sizes }, settled) => {
    const [[name, id, header]] = await settled(names.getAll());
    const [rows, [size]] = [await settled(records.getAll()), await settled(sizes.getAll())];
    for (const store of [names, records, sizes]) store.clear();
    names.put([name, id, header.reverse(), undefined, 2], [name, 2]);
    size[0] = `2:${id}`;
    for (const row of rows) records.put(row, Object.assign(row[0], [size[0]]));
    await settled(sizes.put(size, size[0]));
}"""
ROWS_OF_SECOND_FORMAT = """async ({ names, records }, settled) => JSON.stringify([
    (await settled(names.getAll())).filter((row) => row[4] === 2),
    (await settled(records.getAll())).filter(([[key]]) => key.startsWith("2:")),
])"""


@pytest.fixture
def context(browser):
    with browser.new_context() as profile:
        yield profile


def test_what_is_stored_grows_with_the_packets_and_not_with_the_square_of_the_pans(context, server):
    url = server.upload("panned", clouds(400, 400))
    corners = np.random.default_rng(0).integers(360, size=(PANS, 2)).tolist()
    first = Worker(context, url)
    first.page.evaluate(PAN, [[x, y, 40, 40] for x, y in corners])
    held, shown = first.held(), first.call("read", *corners[-1])
    assert first.in_database(RANGES_LISTED) < PANS
    later = Worker(context, url)
    assert later.fetch(region=[*corners[-1], 40, 40], sharp=True)["held"] == held
    assert later.call("read", *corners[-1])["values"] == pytest.approx(shown["values"], abs=1)
    assert later.all_of("failure") == []


@pytest.fixture
def in_second_format(context, server):
    """The address of a picture that is held in format 2 alone, its bytes and its rows."""
    url = server.upload("twice", SKY)
    worker = Worker(context, url)
    held = worker.fetch(sharp=True)["held"]
    worker.in_database(TO_SECOND_FORMAT)
    return url, held, worker.in_database(ROWS_OF_SECOND_FORMAT)


def test_a_second_format_is_read_beside_the_first_and_shares_no_entry(context, in_second_format):
    url, held, rows = in_second_format
    worker = Worker(context, url, script=built("scripts/second-format.ts"))
    assert worker.wait_for("picture")["picture"]["width"] == 80
    worker.wait_for("status", lambda message: message["status"]["held"] == held)
    assert worker.call("read", 7, 9)["values"] == pytest.approx([SKY[9, 7].item()], abs=12)
    status = worker.fetch(sharp=True)  # The server sends format 1, so it must send all of it.
    assert status["held"] == held < status["bytes"]
    assert [each["bytes"] for each in worker.call("stored")] == [2 * held]
    assert worker.in_database(ROWS_OF_SECOND_FORMAT) == rows
    assert worker.all_of("failure") == []


def test_an_unknown_format_is_left_alone_and_the_user_is_told(context, in_second_format):
    url, held, rows = in_second_format
    worker = Worker(context, url)
    failure = worker.wait_for("failure")
    assert "format 2, which needs a newer viewer" in failure["text"]
    assert not failure["fatal"]
    assert worker.fetch(sharp=True)["held"] == held
    assert worker.in_database(ROWS_OF_SECOND_FORMAT) == rows
