"""Bytes that change on the way."""

import pytest

from skydrip.codec import DamagedError, SkydripError
from skydrip.protocol.messages import End, end_message
from tests.support.links import FAST, Virtual, clouds, finish, flipping, stream_until
from tests.support.picture_files import assert_identical

SKY = clouds(12, 16)


@pytest.mark.parametrize("upgrades", [True, False], ids=["websocket", "plain"])
def test_flip_of_any_byte_is_never_called_exact_and_never_spoils_the_cache(tmp_path, upgrades):
    with (whole := Virtual(SKY, FAST, upgrades=upgrades)).session(tmp_path / "whole") as session:
        finish(session)
    failures = []
    for offset in [*range(0, 110, 7), *range(110, whole.received)]:  # Headers come first.
        cache, flip = tmp_path / str(offset), flipping(offset, 1 << offset % 8)
        with Virtual(SKY, FAST, upgrades=upgrades, meddle=flip).session(cache) as session:
            try:
                finish(session)
                assert session.max_error == 0, offset
            except SkydripError as error:
                failures.append(str(error))
            else:
                assert_identical(session.picture().samples, SKY)
                continue
        with Virtual(SKY, FAST).session(cache) as session:
            finish(session)
            assert_identical(session.picture().samples, SKY)
    # Only a flip that makes a message into a refusal, or HTTP into something else, ends a run.
    assert len(failures) < whole.received / 5
    assert all(failure.isprintable() for failure in failures)


def test_damaged_header_under_another_name_does_not_wipe_what_is_held(tmp_path):
    network = Virtual(SKY)
    with network.session(tmp_path) as session:
        finish(session)
    header = network.series.open(0).header.to_bytes()

    def widen(offset, data):
        wider = header[:1] + bytes([header[1] + 1]) + header[2:]
        return data.replace(header, wider) if network.connections == 1 else data

    network = Virtual(SKY, FAST, meddle=widen)
    with network.session(tmp_path, "http://127.0.0.1:8000/images/alias") as session:
        assert stream_until(session, lambda _: session.checked).bytes > 0
        assert (session.max_error, network.connections) == (0, 2)


def test_damage_that_asking_again_does_not_mend_ends_the_run(tmp_path):
    def spoil(offset, data):
        return data.replace(end_message(End.DONE), b"\4\x7f")

    network = Virtual(SKY, FAST, meddle=spoil)
    with network.session(tmp_path) as session, pytest.raises(DamagedError, match="3 times over"):
        finish(session)
    assert network.connections == 3
