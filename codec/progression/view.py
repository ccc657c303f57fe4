"""What a user asks for: a region, a size and an error bound."""

from dataclasses import dataclass
from numbers import Real

from skydrip.imaging.errors import InputError
from skydrip.imaging.rect import Rect

from ..rules.kinds import MOST_RULES
from ..rules.priority import LARGEST_BOOST
from ..rules.rule import Rule
from ..syntax.bounds import tolerance_for
from ..syntax.header import Header
from .held_ranges import MOST_EMPHASES
from .sweeps import Emphasis, PlaneSweep, SampleSweep

LARGEST_NUMBER = 1 << 30

Frames = tuple[int | None, int | None, int]
ALL: Frames = (None, None, 1)


@dataclass(frozen=True)
class View:
    """A part of a picture and how well it is wanted. The default is all of it, exact."""

    # It is X, Y, width and height, and is clipped to the picture.
    region: tuple[int, int, int, int] | None = None
    # The output fits into this width and height. It is never enlarged.
    size: tuple[int, int] | None = None
    max_error: float = 0  # It is in the samples' own units, before any scale and offset.
    emphases: tuple[Emphasis, ...] = ()
    # It stops once the picture looks right, at about a fifth of the cost of exactness.
    sharp: bool = False
    # A loop's frames are a start, a stop and a step, as in a slice. Negative numbers count from the
    # end.
    frames: Frames = ALL
    prefer: tuple[Rule, ...] = ()  # Rules say what comes first. The final result is the same.

    def __post_init__(self) -> None:
        if self.region is not None and not _within(self.region, (0, 0, 1, 1)):
            raise InputError(
                f"the region {self.region} cannot be used; "
                "give X and Y from 0 and a width and height from 1"
            )
        if self.size is not None and not _within(self.size, (1, 1)):
            raise InputError(f"the size {self.size} cannot be used; give a width and height from 1")
        if not (isinstance(self.max_error, Real) and 0 <= self.max_error <= LARGEST_NUMBER):
            raise InputError(f"the largest error is {self.max_error}; give a number from 0")
        ends = tuple(0 if end is None else end for end in self.frames)
        if not _within(ends, (-LARGEST_NUMBER, -LARGEST_NUMBER, 1)):
            raise InputError(
                f"the frames {self.frames} cannot be used; give a start, a stop and a step from 1"
            )
        object.__setattr__(self, "prefer", tuple(self.prefer))
        if len(self.prefer) > MOST_RULES or not all(isinstance(r, Rule) for r in self.prefer):
            raise InputError(f"give at most {MOST_RULES} rules, each from Rule.parse or of_mask")
        if len(self.emphases) > MOST_EMPHASES or not all(
            _within((*part[:2], part.width, part.height, boost), (0, 0, 1, 1, 0))
            and boost <= LARGEST_BOOST
            for part, boost in self.emphases
        ):
            raise InputError(
                f"give at most {MOST_EMPHASES} emphases, "
                f"each a region with a lead of 0 to {LARGEST_BOOST} passes"
            )

    def tolerance(self, header: Header) -> int:
        return tolerance_for(header, self.max_error)

    def overlaps(self, header: Header) -> bool:
        return self.region is None or not (Rect.sized(*self.region) & header.bounds).empty

    def area(self, header: Header) -> Rect:
        if self.region is None:
            return header.bounds
        area = Rect.sized(*self.region) & header.bounds
        if area.empty:
            raise InputError(
                f"the region {','.join(map(str, self.region))} lies outside the picture; "
                f"choose one within {header.width} x {header.height}"
            )
        return area

    def output_shape(self, header: Header) -> tuple[int, int]:
        """Return the output's rows and columns."""
        height, width = self.area(header).shape
        if self.size is None or (width <= self.size[0] and height <= self.size[1]):
            return height, width
        across, down = self.size
        if width * down >= height * across:
            return max(1, (2 * height * across + width) // (2 * width)), across
        return down, max(1, (2 * width * down + height) // (2 * height))

    def shrinkage(self, header: Header) -> float:
        """Return how many of the picture's pixels make one of the output's, along a side."""
        return max(self.area(header).shape) / max(self.output_shape(header))

    def sweep(self, header: Header) -> PlaneSweep:
        area = self.area(header)
        reduce = min(int(self.shrinkage(header)).bit_length() - 1, header.geometry.levels)
        inside = (Emphasis(region & area, boost) for region, boost in self.emphases if boost)
        emphases = tuple(part for part in inside if not part.region.empty)
        return PlaneSweep(area, reduce, emphases, self.frame_bits(header))

    def frame_bits(self, header: Header) -> int:
        """Return `frames` as a sweep's bit set. They count from the GOP's own first frame."""
        chosen = range(header.frames)[slice(*self.frames)]
        return sum(1 << frame for frame in chosen) % ((1 << header.frames) - 1)

    def samples(self, header: Header) -> SampleSweep:
        return SampleSweep(self.area(header), self.tolerance(header), self.frame_bits(header))


def _within(numbers: tuple[int, ...], least: tuple[int, ...]) -> bool:
    return len(numbers) == len(least) and all(
        hasattr(number, "__index__") and lowest <= number <= LARGEST_NUMBER
        for number, lowest in zip(numbers, least, strict=True)
    )
