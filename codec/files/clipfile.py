"""`.drip` files of clips. One GOP is stored as a still is, and several GOPs are interleaved."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from skydrip.imaging.errors import DamagedError, InputError, VersionError
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.raster import Raster

from ..coding.formats import FORMATS
from ..coding.series import among
from ..ingest import Method
from ..ingest.batches import batches
from ..ingest.quadtree import Quadtree
from ..planning.costs import costs_of
from ..planning.scheduler import Account, Order, Scheduler, affordable
from ..progression.view import ALL, Frames, View
from ..render.frames import render_frames
from ..syntax.header import BY_GOPS
from ..syntax.varint import Reader, TruncatedError, varints
from .dripfile import Decoded, encode_tree, plan_for, read_head, read_packets, start_of
from .interleaving import interleave, overhead, round_ends, separate

_SEVERAL = varints(BY_GOPS)  # It follows the start of a file that has several GOPs.
_SPARE = 8  # Bytes for each GOP, in case the estimate of its header is short.
_MOST_KEPT = 96 << 20  # At most this many bytes of decomposed GOPs wait for their share of a cap.


def encode_clip(clip: Clip, max_bytes: int | None, view: View, method: Method) -> bytes:
    """Encode a clip. Under a cap, a long one is read twice, as each share depends on all GOPs."""
    kept: list[Quadtree] = []
    accounts: list[Account[int]] = []  # Each has its GOP's index as its key.
    files, size, is_dated = [], 0, True
    for batch in batches(clip, method):
        tree = Quadtree(batch)
        plan = plan_for(tree, view, strict=clip.count == 1)
        accounts.append(Account(len(accounts), costs_of(tree, plan)))
        is_dated &= tree.header.meaning.time is not None and not tree.header.timed_from_start
        size += tree.nbytes
        if max_bytes is None:
            files.append(encode_tree(tree, None, plan))
        else:
            kept = [*kept, tree] if size <= _MOST_KEPT else []
    if not accounts:
        raise InputError("there are no frames; give at least one")
    start = start_of(tree.header.format)
    if is_dated and max_bytes is not None and max_bytes < _least(accounts, start, max_bytes):
        # Each scan carries its time, so the file stays true without the oldest.
        accounts = affordable(accounts, Order.NEWEST_FIRST, max_bytes - len(start + _SEVERAL))
    if len(accounts) == 1:
        return files[0] if files else encode_tree(tree, max_bytes, plan)
    if max_bytes is not None:
        if max_bytes < (least := _least(accounts, start, max_bytes)):
            raise InputError(f"{max_bytes} bytes cannot hold the headers; allow at least {least}")
        del tree  # The last GOP must not stay in memory during the second reading.
        trees = kept or map(Quadtree, batches(clip, method))
        room = max_bytes - _added(accounts, start, max_bytes)
        files = list(_capped(islice(trees, accounts[0].key, None), accounts, view, room))
    ends = _round_ends(accounts, max_bytes)
    return start + _SEVERAL + interleave([file[len(start) :] for file in files], ends)


def _round_ends(accounts: list[Account[int]], max_bytes: int | None) -> list[list[int]]:
    costs = np.array([account.costs for account in accounts])
    return round_ends(costs, np.inf if max_bytes is None else max_bytes)


def _added(accounts: list[Account[int]], start: bytes, max_bytes: int) -> int:
    """Return the most bytes by which the joined file is longer than the GOPs' own files."""
    count, ends = len(accounts), _round_ends(accounts, max_bytes)
    return len(start + _SEVERAL) + overhead(ends, count) - len(start) * count


def _least(accounts: list[Account[int]], start: bytes, max_bytes: int) -> int:
    """Return the bytes that the GOPs' headers take in a joined file."""
    headers = round(sum(float(account.costs[0]) + _SPARE for account in accounts))
    return headers + max(_added(accounts, start, max_bytes), 0)


def _capped(
    trees: Iterable[Quadtree], accounts: list[Account[int]], view: View, room: int
) -> Iterator[bytes]:
    """Yield each GOP's own file. Together they take at most `room` bytes."""
    accounts = [replace(account, least_share=0) for account in accounts]  # None may be left out.
    scheduler = Scheduler(accounts, Order.PLAYING, rounds=False)
    for tree in trees:
        turn = scheduler.next(room)
        assert turn
        file = encode_tree(tree, int(min(turn.quota, room)), plan_for(tree, view, strict=False))
        scheduler.ended(done=True)
        room -= len(file)
        yield file


class ClipFile:
    """A file of a still or a clip, decoded one GOP at a time. Only a bad first header raises.

    `max_error`, `cut` and `damage` are as in `Decoded`. They describe the frames decoded so far.
    """

    def __init__(self, data: bytes) -> None:
        self.max_error: float | None = 0
        self.cut = False
        self.damage: str | None = None
        self._whole = False  # If the interleaved file is whole, a GOP that is cut is damaged.
        files = [data]
        if start := next((s for s in map(start_of, FORMATS) if data.startswith(s + _SEVERAL)), b""):
            reader = Reader(data[len(start + _SEVERAL) :], "the file")
            try:
                bodies, self.cut = separate(reader)
            except TruncatedError:
                bodies = []
            if reader.left:
                self.damage = "the file goes on past its end"
            files, self._whole = [start + body for body in bodies] or [start], not self.cut
        self._gops = [(read_head(Reader(files[0], "the file"))[0].frames, files[0])]
        for file in files[1:]:
            try:
                self._gops.append((read_head(Reader(file, "the file"))[0].frames, file))
            except (DamagedError, VersionError):
                self.max_error = None
                self.damage = None if self.cut else f"the file is damaged after frame {self.count}"
                break

    @property
    def count(self) -> int:
        return sum(frames for frames, _ in self._gops)

    def clip(self, frames: Frames = ALL) -> Clip:
        wanted = among(self.count, frames)

        def decoded() -> Iterator[Frame]:
            first = 0
            for count, file in self._gops:
                if own := [frame for frame in range(count) if first + frame in wanted]:
                    yield from self._decode(file, (own[0], own[-1] + 1, wanted.step))
                first += count

        return Clip(decoded, len(wanted))

    def _decode(self, file: bytes, frames: Frames) -> Iterator[Frame]:
        held, bound, cut, damage = read_packets(file)
        self.max_error = (
            None if None in (bound, self.max_error) else max(bound or 0, self.max_error or 0)
        )
        if len(self._gops) > 1 and (damage or (cut and self._whole)):
            cut, damage = False, "the file is damaged within a group of frames"
        self.cut, self.damage = self.cut or cut, self.damage or damage
        return render_frames(held, held.holdings, View(frames=frames))

    def decoded(self) -> Decoded:
        frames = list(self.clip().frames())
        last = frames[-1].scene
        assert isinstance(last, Raster)
        moving = len(frames) > 1 or frames[0].at is not None
        clip = Clip(frames.__iter__, len(frames)) if moving else None
        return Decoded(last, self.max_error, self.cut, self.damage, clip)
