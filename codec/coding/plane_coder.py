"""Codes a plane sweep through a range coder, in either direction."""

import numpy as np

from skydrip.imaging.rect import Rect

from ..kernels.constants import BLOCK, PASSES
from ..kernels.planes import PlaneModel, code_nodes
from ..kernels.rangecoder import EVEN, RangeCoder, code_flags
from ..progression.holdings import HeldRange
from ..progression.sweeps import IndexOrder, LevelOrder, PlaneSweep, plane_order
from .index_coder import run_indices
from .workspace import BlockKey, Workspace

_CHANCE_UNDER_INSIGNIFICANT_PARENT = EVEN // 64
_CHANCE_OTHERWISE = 3 * EVEN // 8


class PlaneCoder:
    def __init__(self, workspace: Workspace, model: PlaneModel, sweep: PlaneSweep) -> None:
        self._idle_until: dict[BlockKey, int] = {}  # These blocks are held deeper than the sweep.
        self._busy: set[BlockKey] = set()  # These blocks had bits when their turn last came.
        self._all_significant: set[int] = set()  # These levels have no block left to flag.
        self._workspace = workspace
        self._model = model
        self._sweep = sweep
        self._order = plane_order(workspace.header, sweep)
        self._parts: list[IndexOrder | LevelOrder] = [
            *self._order.indices.values(),
            *self._order.levels.values(),
        ]

    def run(self, coder: RangeCoder, stages: int) -> int:
        """Code steps until the coder stops or `stages` are done, and return the cursor."""
        length = self._order.length
        cursor = self._workspace.current_holdings().cursor(self._sweep)
        while cursor < stages * length and not coder.stopped:
            stage, step = divmod(cursor, length)
            part = next(part for part in self._parts if step < part.end)
            if isinstance(part, LevelOrder):
                step = self._run_level(coder, part, stage, step)
            elif stage == part.due:
                step = part.start + run_indices(self._workspace, coder, part, step - part.start)
            else:
                step = part.end
            cursor = stage * length + step
        self._workspace.current_range = HeldRange(self._sweep, cursor)
        return cursor

    def _run_level(self, coder: RangeCoder, order: LevelOrder, stage: int, step: int) -> int:
        """Code one level from `step` of a stage on, and return the step reached."""
        if not order.offset <= stage < order.last_stage:
            return order.end
        if step == order.start:
            self._flag_blocks(coder, order, stage)
            step += 1
            if coder.stopped:
                return step
        significant = self._workspace.significant(order.level)
        if not np.count_nonzero(significant):
            return order.end
        first = order.start + 1
        for row, column, nodes, start in order.scan.squares_from(step - first):
            for channel in range(len(significant)):
                begin = first + start + channel * nodes.area
                if significant[channel, row, column] and step < begin + nodes.area:
                    step = max(step, begin)
                    self._workspace.current_range = HeldRange(
                        self._sweep, stage * self._order.length + step
                    )
                    step = begin + self._run_block(
                        coder, order, stage, channel, nodes, step - begin
                    )
                    if coder.stopped:
                        return step
        return order.end

    def _flag_blocks(self, coder: RangeCoder, order: LevelOrder, stage: int) -> None:
        """Flag the blocks that become significant in a plane whose last pass is now due."""
        if order.level in self._all_significant or not order.may_flag(stage + 1):
            return
        workspace, level, blocks = self._workspace, order.level, order.blocks
        geometry = workspace.geometry
        significant = workspace.significant(level)[:, *blocks.slices]
        if np.count_nonzero(significant) == significant.size:
            self._all_significant.add(level)
            return
        probes, targets = workspace.probes(level)[blocks.slices], order.block_targets(stage + 1)
        asked = (targets > probes) & (targets % PASSES == 0) & ~significant
        np.maximum(probes, targets, out=probes)
        if not np.count_nonzero(asked):
            return
        channels, rows, columns = np.nonzero(asked)
        lengths = workspace.header.top + 1 - targets[rows, columns] // PASSES
        rows, columns = rows + blocks.top, columns + blocks.left
        chances = np.full(len(rows), _CHANCE_OTHERWISE)
        if level < geometry.levels:
            has_parent = workspace.significant(level + 1)[channels, rows >> 1, columns >> 1]
            chances[~has_parent] = _CHANCE_UNDER_INSIGNIFICANT_PARENT
        numbers = geometry.first_block[level] + rows * geometry.blocks[level].width + columns
        bits = (workspace.peaks[channels, numbers] >= lengths).astype(np.uint8)
        code_flags(coder, chances, bits)
        flagged = bits.astype(bool)
        significant[asked] = flagged
        workspace.peaks[channels[flagged], numbers[flagged]] = lengths[flagged]
        workspace.changed.update(
            zip(channels[flagged].tolist(), numbers[flagged].tolist(), strict=True)
        )

    def _run_block(
        self, coder: RangeCoder, order: LevelOrder, stage: int, channel: int, nodes: Rect, done: int
    ) -> int:
        """Take one block's `nodes` a pass further, and return how many of them are then done."""
        workspace, level, pool = self._workspace, order.level, self._workspace.pool
        row, y = divmod(nodes.top, BLOCK)
        column, x = divmod(nodes.left, BLOCK)
        key = channel, workspace.geometry.block_number(level, row, column)
        if stage < self._idle_until.get(key, 0):
            return nodes.area
        targets = order.targets(stage + 1, nodes)
        if key not in self._busy:
            workspace.require(channel, level, nodes)
            depths = pool.depth[workspace.rows(pool.slots.item(key))].reshape(BLOCK, BLOCK)
            ahead = int((depths[y : y + len(targets), x : x + nodes.width] - targets).min())
            if ahead >= 0:
                # A target rises by at most one in each stage.
                self._idle_until[key] = stage + 1 + ahead
                return targets.size
        lowpass, corner = workspace.surround(channel, level, nodes)
        work = coder.work
        reached = code_nodes(
            pool, self._model, coder, lowpass, corner, targets, (done, targets.size)
        )
        if coder.work > work:
            workspace.changed.add(key)
            workspace.known.forget(channel, level)
            self._busy.add(key)
        else:
            self._busy.discard(key)
        return reached
