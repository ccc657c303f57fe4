"""Frames that are dated too far ahead.

A series takes only frames that are later than its last, so one such frame would block all others. A
new one is refused. One that is stored already is replaced by the next frame that is rightly dated.
"""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from skydrip.codec.coding.parts import Part
from skydrip.codec.coding.series import LINEAGE_SIZE, Series, SeriesGop
from skydrip.codec.render.samples import read_samples
from skydrip.codec.syntax.gop import milliseconds
from skydrip.imaging.errors import InputError
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.raster import Raster
from skydrip.protocol.age import dated

from ..db.catalog import Catalog
from ..db.tables import Entry, moment

LONGEST_FORECAST = timedelta(days=46)  # Extended-range forecasts reach this far.
_MOST_MISDATED = 3  # A series with more frames far ahead than this is taken to be about the future.


@dataclass(frozen=True)
class Dating:
    """How the times of appended frames are judged. These are the rules for an upload."""

    now: datetime = field(default_factory=lambda: datetime.now(UTC))

    def is_ahead(self, entry: Entry, lead_time: timedelta = LONGEST_FORECAST) -> bool:
        """Tell whether the last frame is in the future, and was stored over `lead_time` ahead."""
        last = None if entry.last is None else moment(entry.last)
        return bool(last and last > self.now and last - self.stored(entry) > lead_time)

    def stored(self, entry: Entry) -> datetime:
        return min(self.now, moment(1000 * entry.time))

    def lead_time(self, entry: Entry, catalog: Catalog) -> timedelta | None:
        """Return how far ahead the frames may be, or None if no frame should be withdrawn."""
        if not self.is_ahead(entry):
            return None
        misdated = catalog.count_after(entry.name, self.stored(entry) + LONGEST_FORECAST)
        return LONGEST_FORECAST if misdated <= _MOST_MISDATED else None

    def check(self, base: Entry | None, times: list[datetime]) -> None:
        """Refuse new frames that leap into the future. `base` is what they are appended to."""
        if not base or base.last is None or self.is_ahead(base):
            return
        for before, time in pairwise([moment(base.last), *times]):
            if time - max(before, self.now) > LONGEST_FORECAST:
                raise InputError(
                    f"a scan is dated {dated(time, self.now)}, and would shut later ones out of "
                    f"{base.name}; leave it out, or give its true time with --start"
                )


class Withdrawal(NamedTuple):
    """A series as it would be without its misdated frames."""

    # It ends before the first GOP with a misdated frame, and is None if that leaves nothing.
    base: Entry | None
    tail: SeriesGop | None
    rest: Clip | None  # That GOP's other frames have to be stored again.
    last: datetime  # This is the time of the last misdated frame.
    latest: datetime  # A rightly dated new frame can be no later than this.
    note: str

    def makes_way_for(self, times: list[datetime]) -> bool:
        return bool(times) and times[0] <= self.last and times[-1] <= self.latest


def withdrawal_of(
    entry: Entry, series: Series, catalog: Catalog, dating: Dating
) -> Withdrawal | None:
    if entry.last is None or (lead_time := dating.lead_time(entry, catalog)) is None:
        return None
    limit = milliseconds(dating.stored(entry) + lead_time)
    times = catalog.times(entry.name)
    first = min((number for number, time in times.items() if time > limit), default=None)
    if first is None or entry.frames - 1 not in times:
        return None  # Another writer has changed it meanwhile.
    index = series.index(min(first, entry.frames - 1))
    start = series.gops[index].first

    def frames() -> Iterator[Frame]:
        for number in range(start, first):
            part = Part(series.open(index), number - start)
            meaning = replace(part.header.meaning, time=moment(times[number]))
            yield Frame(Raster(read_samples(part, part.header.bounds), meaning=meaning))

    # The frames' numbers are used again, so clients must take it for another series.
    lineage = secrets.token_bytes(LINEAGE_SIZE)
    base = entry._replace(frames=start, last=times.get(start - 1), lineage=lineage)
    count, last = entry.frames - first, moment(entry.last)
    what = "the frame dated" if count == 1 else f"each of {count:,} frames, up to"
    return Withdrawal(
        base if start > entry.start else None,
        series.gops[index - 1] if start > entry.start else None,
        Clip(frames, first - start) if first > start else None,
        last,
        dating.now + lead_time,
        f"{what} {dated(last, dating.now)}, was withdrawn, as it shut later scans out",
    )
