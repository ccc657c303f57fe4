"""What the worker stores: how it grows with use, and the format that each picture is in."""

import numpy as np
import pytest

from skydrip.codec import Raster
from tests.conformance.freeze import clouds
from tests.support.chromium import built
from tests.support.loops import drifting, film
from tests.web.worker_driver import Worker

SKY = clouds(60, 80)
WHOLE = [0, 0, 128, 128]
PARTS = ["measures", "floats", "indices", "loops"]
PANNED = {
    "floats": lambda: Raster(holed(clouds(128, 128).astype(np.float32))),
    "loop": lambda: film(drifting(2, 128, 128), video=False),
}
PANS = 40
PAN = """async (regions) => {
    for (const [number, region] of regions.entries()) {
        const ticket = 1000 + number;
        const done = new Promise((resolve) => worker.addEventListener("message", ({ data }) => {
            if (data.status?.ticket === ticket && data.status.state === "done") resolve();
        }));
        const sharp = number % 8 > 0 && number < regions.length - 1;
        worker.postMessage({ kind: "want", ticket, view: { region, sharp } });
        await done;
    }
}"""
RANGES_LISTED = """async ({ records }, settled) =>
    (await settled(records.getAll())).reduce((sum, row) => sum + (row[2]?.[2].length ?? 0), 0)"""
CHECKPOINT, FIRST_PACKET = 0, 1  # The serial numbers of their records.
SPOIL = """async ({ records }, settled, serial) => {
    const row = (await settled(records.getAll())).find(([key, , , listing]) =>
        key[1] === serial && !listing);
    row[1][row[1].length >> 1] ^= 1;
    await settled(records.put(row, row[0]));
}"""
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


def holed(samples):
    """Floats that take keys to be exact, and a mask."""
    samples = samples + np.random.default_rng(1).random(samples.shape, np.float32)
    samples[40:60, 30:90] = np.nan
    return samples


@pytest.fixture
def context(browser):
    with browser.new_context() as profile:
        yield profile


@pytest.mark.parametrize("kind", PANNED)
def test_many_pans_are_stored_briefly_and_reopen_from_a_checkpoint_to_the_same(
    context, server, kind
):
    server.library.add(kind, PANNED[kind]())
    url = f"{server.url}/images/{kind}"
    corners = np.random.default_rng(0).integers(110, size=(PANS, 2)).tolist()
    first = Worker(context, url, parts=PARTS)
    first.page.evaluate(PAN, [[x, y, 12, 12] for x, y in corners])
    held, shown = first.held(), first.saved(WHOLE)
    assert first.in_database(RANGES_LISTED) < 2 * PANS

    def reopens_the_same():
        later = Worker(context, url, parts=PARTS)
        assert later.fetch(region=[*corners[-1], 12, 12])["held"] == held
        assert np.abs(later.saved(WHOLE) - shown.astype(int)).max() <= 8
        assert all(later.call("read", x + 5, y + 5)["exact"] for x, y in corners[::8])
        return later

    first.in_database(SPOIL, CHECKPOINT)
    assert reopens_the_same().all_of("failure") == []  # It decodes all, and makes a new one.
    later = reopens_the_same()
    later.in_database(SPOIL, FIRST_PACKET)  # The checkpoint covers it, so it is never decoded.
    later = reopens_the_same()
    later.fetch()  # The rest is coded given what is held, so any wrong bit would fail its check.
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
