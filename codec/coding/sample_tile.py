"""A sweep's part of one tile with a border of context, laid out for the exact layer's kernels."""

from collections.abc import Iterator

import numpy as np

from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

from ..kernels.constants import UNKNOWN, Bytes, Ints, Longs
from ..kernels.keys import GUESSES, Keys
from ..kernels.sample_features import REACH, ContextImage, interval_width
from ..kernels.samples import CODED, FIXED, RAW, REBUILT_LIMIT, find_ranks, measure_errors
from ..progression.sweeps import channel_turns
from ..syntax.values import Bins
from .source import CODES, KEYS, layer_of
from .synthesis import Rebuild
from .workspace import Workspace

_NONE = np.zeros(0, np.uint64)


class SampleTile:
    """Its arrays are [channel, position], with the positions in raster order."""

    def __init__(self, workspace: Workspace, part: Rect, rebuild: Rebuild) -> None:
        self._header = header = workspace.header
        source, self.part, self._window = workspace.source, part, part.grown(REACH)
        self._real = real = self._window & header.bounds
        self._rebuilt = self._flat(rebuild(0, real))
        self._rebuilt.clip(-REBUILT_LIMIT, REBUILT_LIMIT, out=self._rebuilt)
        self._ranks = self._flat(source.codes(real).transpose(2, 0, 1).astype(np.int32))
        self._ranks -= header.low
        if header.is_ranked:
            find_ranks(header.value_table.companded_by_rank, self._rebuilt.reshape(-1))
            self._ranks = header.value_table.ranks[self._ranks]
        held = workspace.current_holdings().tolerances(self._window).reshape(header.channels, -1)
        # The model sees a missing sample as one of which nothing is known.
        self._tolerances = self._held = held
        if classes := header.classes:
            self._indices = self._flat(source.indices(0, real)[None])[0]
            self._fixed = classes.fixes(header.channels).T[:, self._indices]
            self._escaped = (self._indices == len(classes.fixed) - 1) & classes.escape
            self._tolerances = np.ascontiguousarray(np.where(self._fixed, UNKNOWN, held))
        if header.has_keys:
            self._keys = self._flat(source.read(KEYS, real).transpose(2, 0, 1))

    def _flat(self, components: Samples) -> Samples:
        """Flatten components over the window. Past the picture's edges, the edge values repeat."""
        if self._real == self._window:
            return np.ascontiguousarray(components).reshape(len(components), -1)
        rows, columns = self._real.inside(self._window)
        padded = np.empty(
            (len(components), *self._window.shape), components.dtype
        )  # `np.pad` is slow.
        padded[:, rows, columns] = components
        padded[:, : rows.start, columns] = components[:, :1]
        padded[:, rows.stop :, columns] = components[:, -1:]
        padded[..., : columns.start] = padded[..., columns.start, None]
        padded[..., columns.stop :] = padded[..., columns.stop - 1, None]
        return padded.reshape(len(components), -1)

    def inner(self, flat: Samples) -> Samples:
        return flat.reshape(*flat.shape[:-1], *self._window.shape)[..., REACH:-REACH, REACH:-REACH]

    def context_image(self, turn: int, highest: int, steps: Ints) -> ContextImage:
        turns = channel_turns(self._header.channels)
        channel, guides = turns[turn], turns[:turn] if len(turns) >= 3 and turn < 3 else ()
        errors = np.empty((1 + len(guides), self._window.area), np.int32)
        for row, source in (*enumerate(guides, 1), (0, channel)):
            # Red and blue mostly err as green does, so they start from its error.
            rebuilt = self._rebuilt[source] + (errors[1] if guides and row != 1 else 0)
            measure_errors(self._ranks[source], self._tolerances[source], rebuilt, errors[row])
        components = self._ranks[channel], self._tolerances[channel], rebuilt
        return ContextImage(*components, errors, self._window.width, len(guides), highest, steps)

    def tasks(self, channel: int, tolerance: int) -> Bytes:
        """Return what it takes to bring each sample to a tolerance."""
        tasks: Bytes = (self._tolerances[channel] > tolerance) * np.uint8(CODED)
        if self._header.classes:
            fixed, held = self._fixed[channel], self._held[channel]
            tasks[fixed] = (held[fixed] > tolerance) * FIXED
            tasks[self._escaped & (held == UNKNOWN)] = RAW
        return tasks

    def keys(self, channel: int) -> Keys:
        header, key_bits = self._header, self._header.bits
        if isinstance(header.values, Bins):
            key_bits = 8 * header.values.key_type(header.dtype).itemsize
        largest = np.array([(1 << key_bits) - 1, (1 << header.bits) - 1], np.uint64)
        keys = self._keys[channel] if header.has_keys else _NONE
        return Keys(keys, header.edges, largest, np.zeros((GUESSES, 2), np.int64))

    def contents(self, channel: int, rows: Longs, tolerance: int) -> bytes:
        """Return the bytes that a packet's check covers, for rows that have reached a tolerance."""
        header = self._header
        intervals = self.inner(self._ranks[channel])[rows].astype("<u2")
        if tolerance:
            intervals = (intervals // np.int32(interval_width(tolerance))).astype("<u2")
        parts: list[Samples] = [intervals]
        keyed = np.full(intervals.shape, tolerance == 0 and isinstance(header.values, Bins))
        if header.classes:
            fixed = self.inner(self._fixed[channel])[rows]
            intervals[fixed] = self.inner(self._indices)[rows][fixed]
            keyed = keyed & ~fixed | self.inner(self._escaped)[rows]
        if header.has_keys:
            parts.append((self.inner(self._keys[channel])[rows] * keyed).astype("<u8"))
        return np.hstack([part.view(np.uint8) for part in parts]).tobytes()

    def layers(self) -> Iterator[tuple[int, Samples]]:
        """Yield the layers that a decoder has learnt."""
        header = self._header
        codes = header.value_table.codes.take(self.inner(self._ranks), mode="clip") + header.low
        yield CODES, codes.transpose(1, 2, 0).astype(layer_of(header, CODES).dtype)
        if header.has_keys:
            yield KEYS, self.inner(self._keys).transpose(1, 2, 0)
