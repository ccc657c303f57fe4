"""A real JPEG 2000 code stream, taken apart into the precincts and layers that JPIP serves."""

import shutil
import struct
import subprocess
import sys
from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

LEVELS = 6
_COMMENT, _LENGTHS, _TILE, _DATA, _END = (
    b"\xff\x64",
    b"\xff\x58",
    b"\xff\x90",
    b"\xff\x93",
    b"\xff\xd9",
)
_EMPTY_PACKET = b"\0"


class Layout(NamedTuple):
    reversible: bool  # The 5/3 wavelet, ending exact; or else the 9/7.
    precincts: tuple[int, ...]  # Their sides, from the finest resolution. The last is repeated.
    layers: tuple[float, ...]  # The whole picture's PSNR after each.

    def side(self, halvings: int) -> int:
        return self.precincts[min(halvings, len(self.precincts) - 1)]


def _run(program: str, *arguments: object) -> None:
    if not (path := shutil.which(program)):
        sys.exit(f"this part needs {program}; install OpenJPEG's tools (libopenjp2-tools)")
    done = subprocess.run([path, *map(str, arguments)], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{program} failed: {' '.join(done.stderr.split())}")


def compress(samples: Samples, layout: Layout, folder: Path) -> bytes:
    """One tile, in which each precinct's packets lie together, with a table of their lengths."""
    source, coded = folder / "source.pgm", folder / "coded.j2k"
    Image.fromarray(samples).save(source)
    sides = ",".join(f"[{side},{side}]" for side in map(layout.side, range(LEVELS + 1)))
    layers = ",".join(map(str, layout.layers + (0,) * layout.reversible))
    options = f"-n {LEVELS + 1} -p RPCL -PLT -c {sides} -q {layers}" + " -I" * (
        not layout.reversible
    )
    _run("opj_compress", "-i", source, "-o", coded, *options.split())
    return coded.read_bytes()


def _segments(data: bytes) -> Iterator[bytes]:
    """The marker segments before the packets."""
    start = 2
    while data[start : start + 2] != _DATA:
        end = start + 2 + int.from_bytes(data[start + 2 : start + 4])
        yield data[start:end]
        start = end


def _numbers(data: bytes) -> Iterator[int]:
    number = 0
    for byte in data:
        number = number << 7 | byte & 0x7F
        if byte < 0x80:
            yield number
            number = 0


class Codestream:
    """Precincts are numbered as in JPIP: by resolution from the coarsest, and then in rows."""

    def __init__(self, samples: Samples, layout: Layout, folder: Path) -> None:
        self.layout, self._folder = layout, folder
        self.layers = len(layout.layers) + layout.reversible
        self._bounds = Rect.sized(0, 0, samples.shape[1], samples.shape[0])
        data = compress(samples, layout, folder)
        segments = list(_segments(data))
        needed = (part for part in segments if part[:2] not in (_COMMENT, _LENGTHS, _TILE))
        self.header = data[:2] + b"".join(needed)
        lengths = _numbers(b"".join(part[5:] for part in segments if part[:2] == _LENGTHS))
        ends = accumulate(lengths, initial=2 + sum(map(len, segments)) + len(_DATA))
        packets = [data[start:end] for start, end in pairwise(ends)]
        self.packets = [
            packets[at : at + self.layers] for at in range(0, len(packets), self.layers)
        ]

    def _grid(self, halvings: int) -> Rect:
        return self._bounds.coarser(self.layout.side(halvings) << halvings)

    def precincts(self, window: Rect, halvings: int) -> dict[int, float]:
        """Those that bear on a window of the halved picture, and the share of each that does."""
        found, extra = {}, int(not self.layout.reversible)
        for level in range(halvings, LEVELS + 1):
            grid, side, reach = self._grid(level), self.layout.side(level), window
            band = self._bounds.coarser(1 << level)
            if level < LEVELS:
                # What the synthesis filters reach. The high bands' reach starts one sooner.
                ends = window.right // 2 + 1, window.bottom // 2 + 1
                band, side = band.coarser(2), side // 2
                window = Rect(window.left // 2, window.top // 2, *ends).grown(extra) & band
                reach = window._replace(left=window.left - 1, top=window.top - 1) & band
            first = sum(self._grid(coarser).area for coarser in range(level + 1, LEVELS + 1))
            for row, column, part in reach.squares(side):
                whole = Rect.sized(column, row, 1, 1).finer(side) & band
                found[first + row * grid.width + column] = part.area / whole.area
        return found

    def decode(self, held: Mapping[int, int], area: Rect, halvings: int) -> Samples:
        """From so many layers of each precinct, and nothing else."""
        body = b"".join(
            b"".join(packets[:depth]) + _EMPTY_PACKET * (self.layers - depth)
            for number, packets in enumerate(self.packets)
            for depth in [held.get(number, 0)]
        )
        tile = struct.pack(">2sHHIBB2s", _TILE, 10, 0, 14 + len(body), 0, 1, _DATA)
        coded, shown = self._folder / "held.j2k", self._folder / "held.pgm"
        coded.write_bytes(self.header + tile + body + _END)
        window = ",".join(map(str, area))
        _run("opj_decompress", "-i", coded, "-o", shown, "-r", halvings, "-d", window)
        with Image.open(shown) as picture:
            return np.array(picture)
