"""Taking a sample sweep forward through a range coder, in either direction."""

import zlib
from collections.abc import Callable

import numpy as np

from .geometry import Rect
from .holdings import Claim
from .kernels.constants import Ints
from .kernels.rangecoder import RangeCoder
from .kernels.sample_features import REACH, Canvas, interval_width
from .kernels.samples import SampleModel, code_rows, measure_errors
from .raster import Samples
from .sweeps import SampleSweep, channel_turns, sample_scan
from .workspace import Workspace

_REBUILT_LIMIT = 1 << 24  # No true stream comes near. It keeps a false one's arithmetic in range.


class _Tile:
    """A sweep's part of one tile with a rim of context, as flat arrays for each channel."""

    def __init__(self, workspace: Workspace, part: Rect) -> None:
        header = workspace.header
        self.part = part
        self.window = window = part.grown(REACH)
        real = window & header.bounds
        rim = (
            (0, 0),
            (real.top - window.top, window.bottom - real.bottom),
            (real.left - window.left, window.right - real.right),
        )

        def flat(planes: Ints) -> Ints:
            padded = planes if real == window else np.pad(planes, rim, "edge")
            return np.ascontiguousarray(padded).reshape(header.channels, -1)

        self.rebuilt = flat(workspace.known.picture(0, real).clip(-_REBUILT_LIMIT, _REBUILT_LIMIT))
        samples = workspace.source.samples(real).transpose(2, 0, 1).astype(np.int32)
        self.samples = flat(samples - header.low)
        self.tolerances = (
            workspace.current_holdings().tolerances(window).reshape(header.channels, -1)
        )

    def canvas(self, turn: int, highest: int) -> Canvas:
        turns = channel_turns(len(self.samples))
        channel, guides = turns[turn], turns[:turn] if len(turns) >= 3 and turn < 3 else ()
        errors = np.empty((1 + len(guides), self.window.area), np.int32)
        for row, source in (*enumerate(guides, 1), (0, channel)):
            # Red and blue mostly err as green does, so they start from its error.
            rebuilt = self.rebuilt[source] + (errors[1] if guides and row != 1 else 0)
            measure_errors(self.samples[source], self.tolerances[source], rebuilt, errors[row])
        planes = self.samples[channel], self.tolerances[channel], rebuilt
        return Canvas(*planes, errors, self.window.width, len(guides), highest)

    def inner(self, flat: np.ndarray) -> np.ndarray:
        return flat.reshape(*flat.shape[:-1], *self.window.shape)[..., REACH:-REACH, REACH:-REACH]


class SampleWalk:
    def __init__(self, workspace: Workspace, model: SampleModel, sweep: SampleSweep) -> None:
        self.keep: Callable[[Rect, Samples], None] | None = None  # Told of each improved tile.
        self.checksum = 0  # Of the intervals of the rows that the last `run` coded.
        self._workspace = workspace
        self._model = model
        self._sweep = sweep
        self._scan = sample_scan(workspace.header, sweep)
        self._tile: _Tile | None = None

    def run(self, coder: RangeCoder) -> None:
        """Code rows until the coder stops or the sweep ends."""
        workspace, sweep = self._workspace, self._sweep
        self.checksum = 0
        cursor = workspace.current_holdings().cursor(sweep)
        for _, _, part, start in self._scan.squares_from(cursor):
            if workspace.current_holdings().tolerances(part).max() > sweep.tolerance:
                cursor = start + self._run_tile(coder, part, (cursor - start) // part.width)
            else:
                cursor = start + part.area * self._scan.channels
            workspace.moving = Claim(sweep, cursor)
            if coder.stopped:
                return

    def _run_tile(self, coder: RangeCoder, part: Rect, done: int) -> int:
        """Go on after `done` rows of a tile. Returns how many of its samples are then done."""
        header, tolerance = self._workspace.header, self._sweep.tolerance
        if self._tile is None or self._tile.part != part:
            self._tile = _Tile(self._workspace, part)
        tile, width = self._tile, interval_width(tolerance)
        # Two candidates at least, so that a blank picture too yields bytes to end packets on.
        highest = max(header.high - header.low, width)
        while done < part.height * header.channels and not coder.stopped:
            turn, first = divmod(done, part.height)
            canvas = tile.canvas(turn, highest)
            new = tile.inner(canvas.tolerances).max(axis=1) > tolerance
            end = code_rows(canvas, self._model, coder, tolerance, (first, part.height))
            intervals = tile.inner(canvas.samples)[first:end][new[first:end]]
            if tolerance:
                intervals //= width
            self.checksum = zlib.crc32(intervals.astype("<u2").tobytes(), self.checksum)
            done = turn * part.height + end
        if self.keep:
            samples = np.minimum(tile.inner(tile.samples) + header.low, header.high)
            self.keep(part, samples.transpose(1, 2, 0).astype(header.dtype))
        return done * part.width
