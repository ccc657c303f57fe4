"""Makes imaging/coastlines/natural_earth.npz from Natural Earth's 1:10m land (public domain).

After `npm ci`, which brings that as `world-atlas`: python client/web/scripts/coastlines.py
"""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from skydrip.imaging.coastlines.natural_earth import (
    DEGREES_PER_UNIT,
    FINEST,
    RANKS_PER_DOUBLING,
    directions,
)
from skydrip.imaging.geo.projection import Floats

WEB = Path(__file__).resolve().parents[1]
SOURCE = WEB / "node_modules" / "world-atlas" / "land-10m.json"
TARGET = WEB.parents[1] / "imaging" / "coastlines" / "natural_earth.npz"
# A lone island is a landmark. It counts as this share of its distance from any larger land.
LONELINESS = 1 / 12


def coasts() -> Iterator[Floats]:
    """Lines of longitude and latitude, without the cuts that open the globe into a map."""
    topology = json.loads(SOURCE.read_text())
    scale, shift = (topology["transform"][key] for key in ("scale", "translate"))
    for arc in topology["arcs"]:
        points = np.cumsum(arc, axis=0) * scale + shift
        on_cut = (abs(points[:, 0]) > 179.999) | (points[:, 1] < -85.1)
        lines = np.split(points, np.flatnonzero(on_cut[1:] & on_cut[:-1]) + 1)
        yield from (line for line in lines if len(line) > 1)


def importances(points: Floats) -> Floats:
    """The tolerance of Douglas and Peucker's simplification up to which each point is kept."""
    kept = np.zeros(len(points))
    kept[[0, -1]] = np.linalg.norm(points - points[0], axis=1).max()
    spans = [(0, len(points) - 1, kept[0])]
    while spans:
        first, last, most = spans.pop()
        if last - first < 2:
            continue
        chord, between = points[last] - points[first], points[first + 1 : last] - points[first]
        along = np.clip(between @ chord / max(chord @ chord, 1e-30), 0, 1)
        misses = np.linalg.norm(between - along[:, None] * chord, axis=1)
        if (miss := min(misses.max(), most)) >= FINEST:
            split = first + 1 + int(misses.argmax())
            kept[split] = miss
            spans += [(first, split, miss), (split, last, miss)]
    return kept


def main() -> None:
    lines = [(line, importances(directions(*line.T))) for line in coasts()]
    lines.sort(key=lambda line: -line[1][0])
    land = np.empty((0, 3))
    for line, kept in lines:
        if len(land):
            apart = np.sqrt(max(0, 2 - 2 * (land @ directions(*line[0])).max()))
            kept[[0, -1]] = max(kept[0], LONELINESS * apart, FINEST)
        land = np.vstack([land, directions(*line[::20].T)])
    # Neighbours follow one another, so that the way from one line to the next is short.
    lines.sort(key=lambda line: (line[0][0, 1] // 8, line[0][0, 0]))
    points, kept = (np.concatenate(column) for column in zip(*lines, strict=True))
    units = np.round(points[kept >= FINEST] / DEGREES_PER_UNIT).astype(np.int32)
    steps = np.diff(units, axis=0, prepend=0)
    folded = ((steps << 1) ^ (steps >> 31)).astype("<u4")
    np.savez_compressed(
        TARGET,
        steps=folded.view(np.uint8).T.copy(),  # Bytes of like weight compress best side by side.
        ranks=(RANKS_PER_DOUBLING * np.log2(kept[kept >= FINEST] / FINEST)).astype(np.uint8),
        lengths=np.array([(kept >= FINEST).sum() for _, kept in lines], np.int32),
    )
    print(f"{len(units):,} points of {len(lines):,} lines in {TARGET.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
