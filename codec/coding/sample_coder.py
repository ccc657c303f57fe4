"""Codes a sample sweep through a range coder, in either direction."""

import zlib

import numpy as np

from skydrip.imaging.rect import Rect

from ..kernels.constants import Ints
from ..kernels.rangecoder import RangeCoder
from ..kernels.sample_features import interval_width
from ..kernels.samples import SampleModel, code_rows
from ..progression.holdings import HeldRange
from ..progression.sweeps import SampleSweep, channel_turns, sample_scan
from .sample_tile import SampleTile
from .synthesis import Rebuild
from .workspace import Workspace


class SampleCoder:
    def __init__(
        self,
        workspace: Workspace,
        model: SampleModel,
        sweep: SampleSweep,
        rebuild: Rebuild,
        steps: Ints,
    ) -> None:
        self._rebuild, self._steps = rebuild, steps
        self.checksum = 0  # It covers the rows that the last `run` coded.
        self._workspace = workspace
        self._model = model.tuned(workspace.header.tuning)
        self._sweep = sweep
        self._scan = sample_scan(workspace.header, sweep)
        self._tile: SampleTile | None = None

    def run(self, coder: RangeCoder, checksum: int = 0) -> int:
        """Code rows until the coder stops or the sweep ends, and return the cursor."""
        workspace, sweep = self._workspace, self._sweep
        self.checksum = checksum
        cursor = workspace.current_holdings().cursor(sweep)
        for _, _, part, start in self._scan.squares_from(cursor):
            done, cursor = (cursor - start) // part.width, start + part.area * self._scan.channels
            if workspace.current_holdings().tolerances(part).max() > sweep.tolerance:
                if workspace.header.is_palette:
                    self._confirm(coder, part)
                else:
                    cursor = start + self._run_tile(coder, part, done)
            workspace.current_range = HeldRange(sweep, cursor)
            if coder.stopped:
                break
        return cursor

    def _confirm(self, coder: RangeCoder, part: Rect) -> None:
        """Add a chart's indices to the checksum. They are all of it, so nothing else is sent."""
        self.checksum = zlib.crc32(self._workspace.source.indices(0, part).tobytes(), self.checksum)
        coder.confirm()

    def _run_tile(self, coder: RangeCoder, part: Rect, done: int) -> int:
        """Code a tile from row `done` on, and return how many of its samples are then done."""
        header, tolerance = self._workspace.header, self._sweep.tolerance
        if self._tile is None or self._tile.part != part:
            self._tile = SampleTile(self._workspace, part, self._rebuild)
        tile = self._tile
        # With at least two candidates, even a blank picture yields bytes to end packets on.
        highest = max(len(header.value_table.codes) - 1, interval_width(tolerance))
        while done < part.height * header.channels and not coder.stopped:
            turn, first = divmod(done, part.height)
            channel = channel_turns(header.channels)[turn]
            image, tasks = (
                tile.context_image(turn, highest, self._steps),
                tile.tasks(channel, tolerance),
            )
            rows = first, part.height
            end = code_rows(image, tile.keys(channel), tasks, self._model, coder, tolerance, rows)
            new = first + np.flatnonzero(tile.inner(tasks)[first:end].any(axis=1))
            self.checksum = zlib.crc32(tile.contents(channel, new, tolerance), self.checksum)
            done = turn * part.height + end
        if store := self._workspace.store:
            for layer, values in tile.layers():
                store.keep_for_now(layer, part, values)
        return done * part.width
