"""Held ranges as bytes. They travel in the opening URL, so each omits what the last one said."""

from collections.abc import Iterable

from skydrip.imaging.rect import Rect

from ..rules.priority import LARGEST_BOOST, LONGEST_PRIORITY, read_priority
from ..syntax.bounds import COARSEST_TOLERANCE
from ..syntax.header import Header
from ..syntax.varint import Reader, varints, with_length
from .gop_order import steps_in
from .holdings import HeldRange, Holdings
from .sweeps import Emphasis, PlaneSweep, SampleSweep, sample_scan

MOST_RANGES = 500
MOST_EMPHASES = 16

# A range's first number holds these flags, and above them its reduction or tolerance.
_SAMPLES, _SAME_CORNER, _SAME_SIZE, _FINISHED, _EMPHASES = 1, 2, 4, 8, 16
_FLAG_BITS = 5
_FRAMES = 1  # A GOP's ranges have this flag too, below the others.
_PRIORITY = 32  # It is added to the count of emphases if there is a priority.


def write_region(region: Rect) -> bytes:
    return varints(region.left, region.top, region.width, region.height)


def read_region(reader: Reader) -> Rect:
    return Rect.sized(*(reader.number(1 << 31) for _ in range(4)))


def write_emphases(emphases: tuple[Emphasis, ...], extra: int = 0) -> bytes:
    parts = (write_region(region) + varints(boost) for region, boost in emphases)
    return varints(len(emphases) + extra) + b"".join(parts)


def read_emphases(reader: Reader, count: int | None = None) -> tuple[Emphasis, ...]:
    if (count := reader.number() if count is None else count) > MOST_EMPHASES:
        raise reader.damaged("a number is out of range")
    return tuple(Emphasis(read_region(reader), reader.number(LARGEST_BOOST)) for _ in range(count))


def write_boosts(sweep: PlaneSweep, last_priority: bytes = b"") -> bytes:
    """Write a sweep's emphases and priority."""
    if not sweep.priority:
        return write_emphases(sweep.emphases)
    priority = b"" if sweep.priority == last_priority else sweep.priority
    return write_emphases(sweep.emphases, _PRIORITY) + with_length(priority)


def read_boosts(reader: Reader, sweep: PlaneSweep, last_priority: bytes = b"") -> PlaneSweep:
    has_priority, count = divmod(reader.number(_PRIORITY + MOST_EMPHASES), _PRIORITY)
    emphases, priority = read_emphases(reader, count), b""
    check_regions(reader, sweep.region, (emphasis.region for emphasis in emphases))
    if has_priority:
        priority = _take_priority(reader, reader.number()) or last_priority
    return sweep._replace(emphases=emphases, priority=priority)


def _take_priority(reader: Reader, length: int) -> bytes:
    if length > LONGEST_PRIORITY:
        raise reader.damaged("a priority is too long")
    if (priority := reader.take(length)) and not read_priority(priority).longest:
        raise reader.damaged("a priority has no lead")
    return priority


def _priorities(holdings: Holdings) -> list[bytes]:
    sweeps = (sweep for sweep, _ in holdings.ranges if isinstance(sweep, PlaneSweep))
    return sorted({sweep.priority for sweep in sweeps} - {b""})


def write_found(priority: bytes, holdings: Holdings) -> bytes:
    """Write the priority that a request's rules gave. One that is held is only numbered."""
    if priority in (held := _priorities(holdings)):
        return varints(2 * held.index(priority) + 1)
    return varints(2 * len(priority)) + priority


def read_found(reader: Reader, holdings: Holdings) -> bytes:
    number, is_held = divmod(reader.number(), 2)
    if not is_held:
        return _take_priority(reader, number)
    if number >= len(held := _priorities(holdings)):
        raise reader.damaged("it names a priority that is not held")
    return held[number]


def check_regions(reader: Reader, outer: Rect, regions: Iterable[Rect]) -> None:
    if any(region.empty or not outer.contains(region) for region in regions):
        raise reader.damaged("a region is out of bounds")


def _finish(header: Header, sweep: PlaneSweep | SampleSweep) -> int:
    """Return the cursor that the flag `_FINISHED` stands for."""
    if isinstance(sweep, SampleSweep):
        return steps_in(header, sweep)
    return (header.floor + header.temporal_gain + sweep.delay) * steps_in(header, sweep)


def write_held_ranges(header: Header, ranges: Iterable[HeldRange]) -> bytes:
    """Write held ranges. Equal sets give equal bytes."""
    out, last, priority = b"", header.bounds, b""
    for sweep, cursor in sorted(ranges, key=_sort_key):
        region, planes = sweep.region, isinstance(sweep, PlaneSweep)
        boosts = b""
        if isinstance(sweep, PlaneSweep) and (sweep.emphases or sweep.priority):
            boosts, priority = write_boosts(sweep, priority), sweep.priority or priority
        flags = (
            _SAMPLES * (not planes)
            | _SAME_CORNER * (region[:2] == last[:2])
            | _SAME_SIZE * (region.shape == last.shape)
            | _FINISHED * (cursor == _finish(header, sweep))
            | _EMPHASES * bool(boosts)
        )
        first = flags | sweep[1] << _FLAG_BITS
        if header.frames > 1:
            first = first << 1 | _FRAMES * bool(sweep.frames)
        out += varints(first) + (varints(sweep.frames) if sweep.frames else b"")
        out += b"" if flags & _SAME_CORNER else varints(region.left, region.top)
        out += b"" if flags & _SAME_SIZE else varints(region.width, region.height)
        out += boosts
        out += b"" if flags & _FINISHED else varints(cursor)
        last = region
    return out


def _sort_key(held_range: HeldRange) -> tuple[object, ...]:
    sweep, region = held_range.sweep, held_range.sweep.region
    return region.width, region.height, *region[:2], isinstance(sweep, SampleSweep), *sweep[1:]


def read_held_ranges(header: Header, reader: Reader) -> list[HeldRange]:
    """Read held ranges to the end of the data, and check each against the picture."""
    ranges: list[HeldRange] = []
    region, priority = header.bounds, b""
    while reader.left:
        if len(ranges) == MOST_RANGES:
            raise reader.damaged(f"it has more than {MOST_RANGES} claims")
        flags, frames = reader.number(), 0
        if header.frames > 1:
            frames = reader.number((1 << header.frames) - 2) if flags & _FRAMES else 0
            flags >>= 1
        x, y = region[:2] if flags & _SAME_CORNER else (reader.number(), reader.number())
        size = region.shape[::-1] if flags & _SAME_SIZE else (reader.number(), reader.number())
        region = Rect.sized(x, y, *size)
        check_regions(reader, header.bounds, [region])
        if flags & _SAMPLES:
            ranges.append(_read_sample_range(header, reader, region, flags, frames))
            continue
        sweep = PlaneSweep(region, flags >> _FLAG_BITS, frames=frames)
        sweep = read_boosts(reader, sweep, priority) if flags & _EMPHASES else sweep
        priority = sweep.priority or priority
        ranges.append(_read_plane_range(header, reader, sweep, flags))
    return ranges


def _read_plane_range(header: Header, reader: Reader, sweep: PlaneSweep, flags: int) -> HeldRange:
    if sweep.reduce > header.geometry.levels:
        raise reader.damaged("a claim leaves out more levels than there are")
    end = (header.last_stage + sweep.delay) * steps_in(header, sweep)
    return HeldRange(sweep, _finish(header, sweep) if flags & _FINISHED else reader.number(end))


def _read_sample_range(
    header: Header, reader: Reader, region: Rect, flags: int, frames: int
) -> HeldRange:
    sweep = SampleSweep(region, flags >> _FLAG_BITS, frames)
    if sweep.tolerance > COARSEST_TOLERANCE or flags & _EMPHASES:
        raise reader.damaged("a claim is of an unknown kind")
    scan, end = sample_scan(header, sweep), steps_in(header, sweep)
    cursor = end if flags & _FINISHED else reader.number(end)
    if within := cursor % scan.length:
        _, _, tile, start = next(scan.squares_from(within))
        if (within - start) % tile.width:
            raise reader.damaged("a claim ends in the middle of a row")
    return HeldRange(sweep, cursor)
