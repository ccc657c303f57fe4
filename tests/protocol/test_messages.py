"""Messages as bytes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skydrip.codec.progression.sweeps import Emphasis
from skydrip.codec.progression.view import View
from skydrip.codec.syntax.varint import Reader
from skydrip.imaging.errors import DamagedError, InputError, SkydripError, VersionError
from skydrip.imaging.rect import Rect
from skydrip.protocol.failures import TransientError
from skydrip.protocol.messages import (
    Failure,
    Limit,
    Request,
    error_message,
    from_query,
    read_error,
    to_query,
)

places, sides = st.integers(0, 1 << 20), st.integers(1, 1 << 20)
regions = st.tuples(places, places, sides, sides)
emphases = st.builds(Emphasis, regions.map(lambda box: Rect.sized(*box)), st.integers(0, 32))
views = st.builds(
    View,
    st.none() | regions,
    st.none() | st.tuples(sides, sides),
    places,
    st.lists(emphases, max_size=3).map(tuple),
    st.booleans(),
)
limits = st.none() | st.builds(Limit, st.integers(0, 1 << 34), st.integers(0, 127))
holdings = st.just(()) | st.tuples(st.binary(min_size=8, max_size=8), st.binary())


def read(message):
    return Request.read(Reader(message[1:], "the request"))


@given(views, st.integers(32, 32768), places, limits, holdings)
def test_request_survives_the_url(view, packet_size, credit, limit, held):
    request = Request(view, packet_size, credit, limit, *held)
    query = to_query(request.to_bytes())
    assert query.replace("-", "").replace("_", "").isalnum()
    assert read(from_query(query)) == request


def test_request_is_laid_out_as_the_specification_says():
    view = View((1, 2, 3, 4), (5, 6), 7, (Emphasis(Rect.sized(1, 2, 1, 1), 8),), sharp=True)
    message = Request(view, 176, 9, Limit(10, 11), b"identity", b"ranges").to_bytes()
    head, fields = [0, 1, 127, 176, 1, 9], [1, 2, 3, 4, 5, 6, 7, 1, 1, 2, 1, 1, 8, 10, 11]
    assert message == bytes(head + fields) + b"identityranges"


def test_request_that_is_cut_or_padded_is_damaged():
    message = Request(View((1, 2, 300, 400), (50, 60), 2), 176, 400, Limit(3000, 14)).to_bytes()
    for wrong in [*(message[:cut] for cut in range(1, len(message))), message + b"\0"]:
        with pytest.raises(DamagedError):
            read(wrong)


@pytest.mark.parametrize("message", [b"\0\2\0\x40\0", b"\0\1\x80\x80\x40\x40\0"])
def test_request_from_a_later_release_asks_for_an_upgrade(message):
    with pytest.raises(VersionError, match="upgrade"):
        read(message)


@pytest.mark.parametrize("query", ["A", "AA AA", "AAé", "AA*A"])
def test_query_that_is_not_base64url_is_damaged(query):
    with pytest.raises(DamagedError, match="base64url"):
        from_query(query)


@pytest.mark.parametrize(
    ("failure", "kind"),
    [
        (Failure.OTHER, SkydripError),
        (Failure.INPUT, InputError),
        (Failure.DAMAGED, DamagedError),
        (Failure.VERSION, VersionError),
        (Failure.TRANSIENT, TransientError),
        (99, SkydripError),
    ],
)
def test_error_keeps_its_class_and_becomes_one_harmless_line(failure, kind):
    error = read_error(Reader(error_message(failure, "no\n\x1b[2Jway")[1:], "the answer"))
    assert (type(error), str(error)) == (kind, "no  [2Jway")
