"""Which of an upload's frames a series takes: those that come after its own, each once."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from skydrip.codec.coding.source import IDENTITY_SIZE
from skydrip.codec.syntax.gop import milliseconds
from skydrip.imaging.errors import InputError
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.raster import Samples, Scene

from ..db.tables import Entry, FrameRow, moment

_SCANS, _PLAYED, _UNTIMED = "scans with times", "a video or an animation", "pictures without times"
# Catalogs hold digests that start with this text, so it must never change.
_DIGEST_START = "Form(width={}, height={}, channels={}, dtype={!r})"


class _HashedScene:
    """A scene that is hashed while it is read for coding, since a full disc is slow to read."""

    def __init__(self, scene: Scene) -> None:
        self.form, self.meaning = scene.form, scene.meaning
        self._scene = scene
        self._digest = b""

    def strips(self) -> Iterator[Samples]:
        hashed = hashlib.sha256(_DIGEST_START.format(*self.form).encode())
        for strip in self._scene.strips():
            if not self._digest:
                hashed.update(np.ascontiguousarray(strip).data)
            yield strip
        self._digest = self._digest or hashed.digest()[:IDENTITY_SIZE]

    def digest(self) -> bytes:
        if not self._digest:
            for _ in self.strips():
                pass
        return self._digest


class NewFrames:
    """The frames of an upload that the series `base` lacks.

    `clip` yields them. The other attributes are known once they have been taken.
    """

    def __init__(
        self, clip: Clip, base: Entry | None, digest_at: Callable[[int], bytes | None]
    ) -> None:
        self.base = base
        self.clip = replace(clip, frames=lambda: self._new(clip))
        self.rows: list[FrameRow] = []
        self.repeated = 0
        self.duration: int | None = None
        self._digest_at = digest_at

    def _new(self, clip: Clip) -> Iterator[Frame]:
        self.rows, self.repeated = [], 0
        offset = (self.base and self.base.duration) or 0
        for frame in clip.frames():
            scene, at = _HashedScene(frame.scene), frame.at
            dated = scene.meaning.time if at is None else None
            time = milliseconds(dated) if dated else None
            if self.base and self._holds(self.base, scene, time, at):
                self.repeated += 1
                continue
            if at is not None:
                at += offset
                self.duration = at + (frame.lasts or 0)
            yield Frame(scene, at, frame.lasts)
            self.rows.append(FrameRow(time, scene.digest()))

    def _holds(self, base: Entry, scene: _HashedScene, time: int | None, at: int | None) -> bool:
        """Return whether the series has this scan already.

        Raise if it lacks the scan and cannot take it.
        """
        held, given = _kind(base.last, base.duration), _kind(time, at)
        if held != given:
            remedy = "give their time with --start" if held == _SCANS else "use another name"
            raise InputError(f"{base.name} holds {held}, and cannot go on with {given}; {remedy}")
        if time is None or base.last is None or time > base.last:
            return False
        if base.start and base.first is not None and time < base.first:
            return True  # It is older than the series keeps.
        digest = self._digest_at(time)
        if digest == scene.digest():
            return True
        cause = (
            f"{base.name} has another scan of {_text(time)} already"
            if digest
            else f"the scan of {_text(time)} is older than {base.name}'s last, {_text(base.last)}"
        )
        raise InputError(f"{cause}; append only later scans, or upload them all without --append")


def _kind(time: int | None, played: int | None) -> str:
    return _PLAYED if played is not None else _UNTIMED if time is None else _SCANS


def _text(time: int) -> str:
    return f"{moment(time):%Y-%m-%d %H:%M:%S} UTC"
