"""The wording of a product's age."""

from datetime import UTC, datetime, timedelta, timezone

import pytest

from skydrip.protocol.age import age, dated

NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    ("minutes", "words"),
    [
        (-0.2, "0 min old"),
        (119, "119 min old"),
        (179, "3 h old"),
        (47 * 60, "47 h old"),
        (5 * 1440, "5 days old"),
        (8 * 365 * 1440, "8 years old"),
        (-24 * 60, "24 h ahead"),
    ],
)
def test_an_age_is_worded_in_a_unit_that_suits_it(minutes, words):
    assert age(NOON, NOON + timedelta(minutes=minutes)) == words


def test_a_time_is_shown_in_utc():
    local = NOON.astimezone(timezone(timedelta(hours=10)))
    assert dated(local, NOON + timedelta(hours=3)) == "2024-06-01 12:00 UTC, 3 h old"
