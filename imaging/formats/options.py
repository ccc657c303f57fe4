"""What a user may add to what a file says of itself."""

from dataclasses import dataclass
from datetime import UTC, datetime

from ..errors import InputError

INTERVALS = (0.001, 1e9)  # Seconds.
RATES = (0.001, 1000)


@dataclass(frozen=True)
class ReadOptions:
    """What a user adds to a file or overrides in it. None leaves a matter to the file."""

    # A NetCDF or HDF5 variable, as "group/temp" or "temp[3]"; a GRIB message, by number or
    # element; a page or a frame, by number.
    variable: str | None = None
    world: str | None = None  # The text of a world file.
    crs: str | None = None  # It names the projection, or overrides the file's.
    nodata: float | None = None  # One more sample that means "missing".
    # The rest are for `open_clip`.
    # This is the first frame's time, in UTC unless it names its zone.
    start: datetime | None = None
    interval: float | None = None  # Seconds from each frame to the next.
    size: tuple[int, int] | None = None  # The width and height that a video is fitted into.
    rate: float | None = None  # The most frames a second that are kept of a video.
    grey: bool = False  # Keep only a video's brightness.
    # A single picture that states no time gets this one, in UTC.
    assumed_time: datetime | None = None

    def __post_init__(self) -> None:
        if start := self.start:
            try:
                start = start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC)
            except OverflowError:
                raise InputError("--start is outside the years 1 to 9999; check it") from None
            object.__setattr__(self, "start", start)
        for name, value, (low, high), unit in (
            ("interval", self.interval, INTERVALS, "seconds"),
            ("rate", self.rate, RATES, "frames a second"),
        ):
            if value is not None and not low <= value <= high:
                raise InputError(f"--{name} is {value:g}; give {low:g} to {high:,.0f} {unit}")
        if self.size and min(self.size) < 1:
            raise InputError("--size leaves no pixels; give at least 1x1")

    @property
    def reduces(self) -> bool:
        return bool(self.size or self.rate or self.grey)
