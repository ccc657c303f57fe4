"""A box of longitudes and latitudes. Checking one loads no library."""

from dataclasses import dataclass

from ..errors import InputError

_EXAMPLE = "write W,S,E,N in degrees, as in -90,20,-80,30"


@dataclass(frozen=True)
class Box:
    """A box that runs eastward from `west` to `east`.

    It crosses 180 degrees if `east` is the lesser.
    """

    west: float
    south: float
    east: float
    north: float

    def __post_init__(self) -> None:
        if not (-180 <= self.west <= 360 and -180 <= self.east <= 360):
            raise InputError(f"the box {self} has a longitude outside -180 to 360; {_EXAMPLE}")
        if not (-90 <= self.south <= 90 and -90 <= self.north <= 90):
            raise InputError(f"the box {self} has a latitude outside -90 to 90; {_EXAMPLE}")
        if self.south > self.north:
            raise InputError(f"the box {self} has its south above its north; {_EXAMPLE}")
        if self.south == self.north or not self.span:
            raise InputError(f"the box {self} is empty; give it some width and height")

    @classmethod
    def parse(cls, text: str) -> "Box":
        try:
            west, south, east, north = map(float, text.replace("\N{MINUS SIGN}", "-").split(","))
        except ValueError:
            raise InputError(f"the box {text[:60]!r} is not four numbers; {_EXAMPLE}") from None
        return cls(west, south, east, north)

    @property
    def span(self) -> float:
        """The width in degrees of longitude."""
        span = self.east - self.west
        return min(span, 360) if span > 0 else span % 360

    def __str__(self) -> str:
        return ",".join(f"{side:g}" for side in (self.west, self.south, self.east, self.north))
