"""Codes one level of indices given the level above. It can resume from any step."""

import zlib
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.rect import Rect

from ..kernels.constants import Bytes
from ..kernels.rangecoder import RangeCoder
from .child import Model
from .palette import Palette
from .pyramid import double
from .quads import MARGIN, RUN, Strip, code_steps

SECTION_QUADS = 1 << 20  # The model starts anew after this many quads, which bounds a replay.
# The sizes are in quads. The first is small, as most runs are one short packet.
_FIRST_STRIP, _LARGEST_STRIP = 1 << 14, 1 << 18


class Levels(Protocol):
    """Two levels of a picture. Children's rectangles are in the finer level's coordinates."""

    def parents(self, rect: Rect, /) -> Bytes: ...

    def children(self, rect: Rect, /) -> Bytes:
        """Return the children. A decoder's need to be right only where they are held."""

    def held(self, rect: Rect, /) -> NDArray[np.bool_]:
        """Return which quads both ends have already."""

    def keep(self, rect: Rect, children: Bytes, /) -> None: ...


def _steps_in_row(quads: Rect) -> int:
    return -(-quads.width // RUN)


def step_count(quads: Rect) -> int:
    return 0 if quads.empty else _steps_in_row(quads) * quads.height


def _parts_between(quads: Rect, first: int, after: int) -> list[Rect]:
    if quads.empty or after <= first:
        return []
    top, start = divmod(first, _steps_in_row(quads))
    last, end = divmod(after, _steps_in_row(quads))
    top, last = quads.top + top, quads.top + last
    left, right = quads.left + start * RUN, quads.left + end * RUN
    if top == last:
        parts = [Rect(left, top, right, top + 1)]
    else:
        whole = top + (start > 0)
        parts = [
            Rect(left, top, quads.right, whole),
            Rect(quads.left, whole, quads.right, last),
            Rect(quads.left, last, right, last + 1),
        ]
    return [part for part in parts if not part.empty]


def finished_parts(quads: Rect, steps: int) -> list[Rect]:
    """List the quads that the first `steps` cover."""
    return _parts_between(quads, 0, min(steps, step_count(quads)))


class Refinement:
    """Codes the children of `quads`, a rectangle of the level above `children`.

    The model at a step depends only on the picture, so a new object can take over anywhere: it
    first learns the section's earlier steps.
    """

    def __init__(self, colours: Bytes, children: Rect, quads: Rect) -> None:
        self.step = 0  # The model has learnt the steps before this one.
        self._palette = Palette.of(colours)
        self._children, self._quads = children & quads.finer(2), quads
        self._model: Model | None = None
        # The last run decoded these, with these CRCs.
        self._unconfirmed: list[tuple[Rect, int]] = []

    def run(self, coder: RangeCoder, step: int, io: Levels) -> int:
        """Code from `step` until the payload or the steps end, and return the step reached."""
        quads, total = self._quads, step_count(self._quads)
        if step >= total:
            return total
        in_row = _steps_in_row(quads)
        section_rows = -(-SECTION_QUADS // quads.width)
        section = section_rows * in_row
        if not step - step % section <= self.step <= step or self._learnt_from_damage(io):
            self.step = step - step % section
        self._unconfirmed = []
        strip_quads = _FIRST_STRIP
        while self.step < total and not coder.stopped:
            if self._model is None or self.step % section == 0:
                height = min(section_rows, quads.height)
                self._model = Model.fresh(self._palette, quads.width, height)
                self._unconfirmed = []
            row = self.step // in_row
            section_end = min(row - row % section_rows + section_rows, quads.height)
            end = min(row + -(-strip_quads // quads.width), section_end)
            rows = Rect(quads.left, quads.top + row, quads.right, quads.top + end)
            strip, first = self._strip(io, rows, step), self.step
            self.step = row * in_row + code_steps(strip, self._model, coder, first % in_row)
            image = strip.image.reshape(-1, strip.stride)
            for part in _parts_between(quads, max(first, step), self.step):
                place = part.finer(2) & self._children
                children = image[place.inside(rows.finer(2).grown(MARGIN))]
                if coder.decoding:
                    self._unconfirmed.append((place, zlib.crc32(children.tobytes())))
                io.keep(place, children)
            strip_quads = min(2 * strip_quads, _LARGEST_STRIP)
        return self.step

    def _learnt_from_damage(self, io: Levels) -> bool:
        """Whether the model learnt from a damaged payload, whose children were since replaced."""
        return any(zlib.crc32(io.children(at).tobytes()) != crc for at, crc in self._unconfirmed)

    def _strip(self, io: Levels, rows: Rect, step: int) -> Strip:
        around = rows.grown(MARGIN // 2)
        seen = around & self._quads
        padding = (
            (seen.top - around.top, around.bottom - seen.bottom),
            (seen.left - around.left, around.right - seen.right),
        )
        image = double(np.pad(io.parents(seen), padding, "edge"))
        known = seen._replace(bottom=rows.bottom).finer(2) & self._children
        truth = image.copy()
        truth[known.inside(around.finer(2))] = io.children(known)
        for part in finished_parts(self._quads, self.step):
            if not (place := part.finer(2) & known).empty:
                passed = place.inside(around.finer(2))
                image[passed] = truth[passed]
        held = np.array(io.held(rows), np.uint8, order="C")
        for part in finished_parts(self._quads, step):
            if not (place := part & rows).empty:
                held[place.inside(rows)] = 1
        top, (height, width) = rows.top - self._quads.top, self._children.shape
        return Strip(image.ravel(), truth.ravel(), image.shape[1], held, top, width, height)
