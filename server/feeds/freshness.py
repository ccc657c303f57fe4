"""When a feed is stale, and which of its files are misdated, judged by the products' own times."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from pydantic import AwareDatetime, BaseModel

from skydrip.imaging.errors import InputError
from skydrip.protocol.age import age, dated

from ..db.catalog import Catalog
from ..db.tables import Entry
from ..library.misdated import LONGEST_FORECAST, Dating
from .items import Item

# A chart of every 12 hours may be 8 hours late. Nothing that is a day old passes for fresh.
_OLDEST, _YOUNGEST = timedelta(hours=20), timedelta(hours=2)
_PAUSES = 3  # After this many of its usual pauses, a feed is stale, or a scan is too far ahead.
_ENOUGH = 6  # This many products show how often they come.
# Pauses are remembered for this many days, so that a night without pictures is among them.
_DAYS = 3
_SAME_TIME = timedelta(seconds=30)  # Files that were copied in together tell nothing.
_CLOCK_ERROR = timedelta(hours=1)


class History(BaseModel):
    """What a feed's products have shown of their times."""

    newest: AwareDatetime | None = None
    observations: int = 0
    forecasts: int = 0  # These products were ahead of the clock when they came.
    pauses: dict[date, timedelta] = {}  # It has the longest pause of each recent day.

    @property
    def pause(self) -> timedelta:
        return max(self.pauses.values(), default=timedelta())

    @property
    def has_forecasts(self) -> bool:
        """One product that is dated ahead may be only a misdated scan."""
        return self.forecasts > 1

    def record(self, time: datetime, now: datetime) -> None:
        before, self.newest = self.newest, time
        if before and time - before < _SAME_TIME:
            if before > now + _CLOCK_ERROR >= time:  # The one before was misdated.
                self.forecasts = max(0, self.forecasts - 1)
            return
        if time > now + _CLOCK_ERROR:
            self.forecasts += 1
            return
        self.observations += 1
        if before:
            self.pauses[time.date()] = max(time - before, self.pauses.get(time.date(), _SAME_TIME))
            self.pauses = dict(sorted(self.pauses.items())[-_DAYS:])

    def fresh_until(
        self, newest: datetime, updated: datetime, expect: timedelta | None
    ) -> datetime:
        """Return when the feed turns stale.

        A forecast is dated ahead, so it counts from arrival.
        """
        usual = _OLDEST
        if self.observations >= _ENOUGH and not self.forecasts:
            usual = min(max(_PAUSES * self.pause, _YOUNGEST), _OLDEST)
        return min(newest, updated) + (expect or usual)


def staleness(newest: datetime | None, updated: datetime | None, now: datetime) -> str:
    cause = f"its newest product is of {dated(newest, now)}" if newest else "it has no product"
    if newest and updated and updated < newest:
        cause += f", and its last change is {age(updated, now)}"
    return f"{cause}; check the source, or set expect if that is usual"


@dataclass(frozen=True, kw_only=True)
class FeedDating(Dating):
    """How a feed's times are judged.

    A feed knows more than an upload: whether it brings forecasts, and where a time came from.
    """

    ahead: timedelta | None  # This is the feed's key of that name.
    history: History
    item: Item

    def lead_time(self, entry: Entry, catalog: Catalog) -> timedelta | None:
        if self.is_ahead(entry, lead_time := self.ahead or LONGEST_FORECAST):
            return lead_time
        if self.ahead or self.history.has_forecasts or not self.is_ahead(entry, _CLOCK_ERROR):
            return None
        alone = catalog.count_after(entry.name, self.stored(entry) + _CLOCK_ERROR) == 1
        return _CLOCK_ERROR if alone else None

    def check(self, base: Entry | None, times: list[datetime]) -> None:
        if not times:
            return
        time, history = times[-1], self.history
        if self.item.doubt and abs(time - self.item.time) < timedelta(seconds=1):
            raise InputError(self.item.doubt)  # The file states no time of its own.
        latest = self.now + (self.ahead or LONGEST_FORECAST)
        if not self.ahead and history.newest and history.pauses and not history.forecasts:
            usual = max(self.now + _CLOCK_ERROR, history.newest + _PAUSES * history.pause)
            latest = min(latest, usual)
        if time > latest:
            raise InputError(
                f"it is dated {dated(time, self.now)}; "
                "check its source's clock, or for forecasts set the key ahead"
            )
