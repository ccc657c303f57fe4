"""Routes from a chart plotter's GPX file."""

from itertools import pairwise
from pathlib import Path
from xml.parsers import expat

import numpy as np

from skydrip.imaging.errors import InputError, LimitError

from .kinds import MOST_POINTS, MOST_RULES
from .sphere import EARTH_RADIUS, distances, unit_vectors

LARGEST_FILE = 1 << 25
_KINDS = "rtept", "trkpt", "wpt"  # The first that the file has is taken.
_STARTS = {"rte": "rtept", "trk": "trkpt", "trkseg": "trkpt"}  # Each begins a line of such points.
_STRAY = 1 / 16  # Leaving out points may move a corridor by this share of its width.
_TOUCHING = 1 / 2  # Two corridors' round ends nearly fill a gap of this share of the width.


def read_gpx(path: Path, width: float) -> list[list[float]]:
    """Return each route or segment of a track, as latitudes and longitudes in turn.

    The points are thinned to what a corridor of `width` kilometres needs.
    """
    found: dict[str, list[list[tuple[float, float]]]] = {kind: [[]] for kind in _KINDS}

    def start(name: str, attributes: dict[str, str]) -> None:
        if (tag := name.rpartition(":")[2]) in _STARTS:
            found[_STARTS[tag]].append([])
        elif tag in found:
            found[tag][-1].append((float(attributes["lat"]), float(attributes["lon"])))

    def refuse(*_: object) -> None:
        raise expat.ExpatError("it declares entities")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse
    try:
        with path.open("rb") as file:
            if len(data := file.read(LARGEST_FILE + 1)) > LARGEST_FILE:
                raise LimitError(f"{path}: over {LARGEST_FILE >> 20} MiB; export only the route")
        parser.Parse(data.removeprefix(b"\xef\xbb\xbf").lstrip(), True)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from error
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{path}: not a usable GPX file ({error}); export it again") from error
    lines = [np.array(line) for line in next(filter(any, found.values()), []) if line]
    if not (lines and all((abs(points) <= (90, 360)).all() for points in lines)):
        raise InputError(f"{path}: has no route, track or waypoints on Earth; export it again")
    tolerance = _STRAY * width / EARTH_RADIUS
    if len(lines := _joined(lines, _TOUCHING * width / EARTH_RADIUS)) > MOST_RULES:
        raise LimitError(
            f"{path}: has {len(lines):,} separate routes or tracks, past the limit of "
            f"{MOST_RULES}; export only those that you need"
        )
    return [[*points[_thinned(points, tolerance)].ravel().tolist()] for points in lines]


def _joined(lines: list[np.ndarray], gap: float) -> list[np.ndarray]:
    """Join the segments that touch. A logger starts a new one whenever it loses its fix."""
    starts, ends = (unit_vectors(*np.array([line[at] for line in lines]).T) for at in (0, -1))
    apart = np.flatnonzero(np.linalg.norm(starts[1:] - ends[:-1], axis=1) > gap) + 1
    return [np.concatenate(lines[first:last]) for first, last in pairwise([0, *apart, len(lines)])]


def _thinned(points: np.ndarray, tolerance: float) -> list[int]:
    """Thin a line by Douglas and Peucker's method, keeping the furthest point first."""
    vectors = unit_vectors(points[:, 0], points[:, 1])
    kept = sorted({0, len(points) - 1})
    strays = distances(vectors, vectors[0], vectors[-1])
    while len(kept) < MOST_POINTS and strays[worst := int(strays.argmax())] > tolerance:
        kept = sorted([*kept, worst])
        at = kept.index(worst)
        for first, last in (kept[at - 1 : at + 1], kept[at : at + 2]):
            strays[first:last] = distances(vectors[first:last], vectors[first], vectors[last])
    return kept
