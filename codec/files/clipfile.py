"""`.drip` files of clips. One group is a file as a still's is, and several are interleaved."""

from collections.abc import Iterator

import numpy as np

from skydrip.imaging.errors import DamagedError, InputError, VersionError
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.raster import Raster

from ..coding.series import among
from ..ingest import Method
from ..ingest.batches import batches
from ..ingest.quadtree import Quadtree
from ..planning.interleaving import costs_of, interleave, overhead, round_ends, separate, shares_of
from ..progression.view import ALL, Frames, View
from ..render.frames import render_frames
from ..syntax.header import BY_GROUPS
from ..syntax.varint import Reader, TruncatedError, varints
from .dripfile import START, Decoded, encode_tree, plan_for, read_head, read_packets

_HEAD = START + varints(BY_GROUPS)
_MOST_KEPT = 96 << 20  # Bytes of decomposed groups that wait for their share of a cap.


def encode_clip(clip: Clip, max_bytes: int | None, view: View, method: Method) -> bytes:
    """Under a cap, a long clip is read twice: only its end tells what each group can have."""
    kept: list[Quadtree] = []
    files, rows, size = [], [], 0
    for batch in batches(clip, method):
        tree = Quadtree(batch)
        plan = plan_for(tree, view, strict=clip.count == 1)
        rows.append(costs_of(tree, plan))
        size += tree.nbytes
        if max_bytes is None:
            files.append(encode_tree(tree, None, plan))
        else:
            kept = [*kept, tree] if size <= _MOST_KEPT else []
    if not rows:
        raise InputError("there are no frames; give at least one")
    if len(rows) == 1:
        return files[0] if files else encode_tree(tree, max_bytes, plan)
    costs = np.array(rows)
    ends = round_ends(costs, np.inf if max_bytes is None else max_bytes)
    if max_bytes is not None:
        added = len(_HEAD) + overhead(ends, len(rows)) - len(START) * len(rows)
        if max_bytes < (least := round(costs[:, 0].sum()) + max(added, 0) + 8 * len(rows)):
            raise InputError(f"{max_bytes} bytes cannot hold the headers; allow at least {least}")
        left = max_bytes - added
        for number, tree in enumerate(kept or map(Quadtree, batches(clip, method))):
            share = int(shares_of(costs[number:], left)[0])
            files.append(encode_tree(tree, share, plan_for(tree, view, strict=False)))
            left -= len(files[-1])
    return _HEAD + interleave([file[len(START) :] for file in files], ends)


class ClipFile:
    """A file of a still or a clip, decoded a group at a time. Only a bad first header raises.

    `max_error`, `cut` and `damage` are as in `Decoded`, of the frames that have been taken.
    """

    def __init__(self, data: bytes) -> None:
        self.max_error: float | None = 0
        self.cut = False
        self.damage: str | None = None
        self._whole = data.startswith(_HEAD)  # No group's file may then be cut.
        files = [data]
        if self._whole:
            reader = Reader(data[len(_HEAD) :], "the file")
            try:
                bodies, self.cut = separate(reader)
            except TruncatedError:
                bodies = []
            if reader.left:
                self.damage = "the file goes on past its end"
            files, self._whole = [START + body for body in bodies] or [START], not self.cut
        self._groups = [(read_head(Reader(files[0], "the file"))[0].frames, files[0])]
        for file in files[1:]:
            try:
                self._groups.append((read_head(Reader(file, "the file"))[0].frames, file))
            except (DamagedError, VersionError):
                self.max_error = None
                self.damage = None if self.cut else f"the file is damaged after frame {self.count}"
                break

    @property
    def count(self) -> int:
        return sum(frames for frames, _ in self._groups)

    def clip(self, frames: Frames = ALL) -> Clip:
        wanted = among(self.count, frames)

        def decoded() -> Iterator[Frame]:
            first = 0
            for count, file in self._groups:
                if own := [frame for frame in range(count) if first + frame in wanted]:
                    yield from self._decode(file, (own[0], own[-1] + 1, wanted.step))
                first += count

        return Clip(decoded, len(wanted))

    def _decode(self, file: bytes, frames: Frames) -> Iterator[Frame]:
        held, bound, cut, damage = read_packets(file)
        self.max_error = (
            None if None in (bound, self.max_error) else max(bound or 0, self.max_error or 0)
        )
        if len(self._groups) > 1 and (damage or (cut and self._whole)):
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
