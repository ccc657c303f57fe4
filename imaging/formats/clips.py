"""Open files as a clip: several scans, a time series, an animation, a video or one still."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple, cast

from ..errors import InputError
from ..frames import Clip, Frame
from ..raster import Scene
from .options import ReadOptions
from .reading import DEFAULTS, FileScene, Opened, open_file
from .source import Scan, listing

LONGEST_PLAYED_INTERVAL = 10  # Frames more seconds apart than this are scans, and need a date.


class _File(NamedTuple):
    path: Path
    label: str

    def open(self, options: ReadOptions, cleanup: ExitStack) -> Opened:
        return open_file(self.path, self.label, options, cleanup, takes_frames=True)


class _ScanEntry(NamedTuple):
    time: datetime | None
    file: _File
    number: int  # This is its position among the scans of its file.
    notes: tuple[str, ...]  # These are the notes on its file.


@contextmanager
def open_clip(
    paths: Sequence[Path], labels: Sequence[str] | None = None, options: ReadOptions = DEFAULTS
) -> Iterator[Clip]:
    """Open the frames in these files, one file at a time. No other file is looked at.

    Every failure, now or in a frame, is an `InputError`; one in a file starts with its label.
    """
    files = [_File(*pair) for pair in zip(paths, labels or map(str, paths), strict=True)]
    if not files:
        raise InputError("there are no files; give at least one")
    with ExitStack() as cleanup:
        if len(files) > 1:
            clip = _of_scans(
                [entry for file in files for entry in _scans_in(file, options)], options
            )
        else:
            opened = files[0].open(options, cleanup)
            if isinstance(opened.content, Clip):
                clip = _guarded(opened.content, opened)
            else:
                clip = _of_scans(_entries(files[0], opened), options, opened)
        if options.reduces and not clip.video:
            raise InputError("--size, --rate and --grey are for videos only; leave them out")
        timed = _with_given_times(clip, options)

        def frames() -> Iterator[Frame]:
            # A pass that is given up must leave no file open.
            return cleanup.enter_context(closing(_closable_frames(timed)))

        yield replace(timed, frames=frames)


def _closable_frames(clip: Clip) -> Generator[Frame, None, None]:
    yield from clip.frames()


def _scans(opened: Opened) -> list[Scan]:
    content = opened.content
    if isinstance(content, Clip):
        raise InputError(f"{opened.name}: this is a whole clip; give it by itself")
    return content if isinstance(content, list) else [Scan(content.meaning.time, lambda: content)]


def _entries(file: _File, opened: Opened) -> list[_ScanEntry]:
    scans = _scans(opened)
    with opened.guard():
        first = scans[0].open()
    opened.scene(first)  # This checks it, and completes the notes.
    notes = tuple(opened.notes)
    return [_ScanEntry(scan.time, file, number, notes) for number, scan in enumerate(scans)]


def _notes_of(entries: list[_ScanEntry]) -> list[str]:
    """List each note once. One that does not hold for every file says which."""
    files = {entry.file: entry.notes for entry in entries}
    labels: dict[str, list[str]] = {}
    for file, notes in files.items():
        for note in notes:
            labels.setdefault(note, []).append(file.label)
    return [
        note if len(own) == len(files) else f"{listing(own[:1], len(own))}: {note}"
        for note, own in labels.items()
    ]


def _scans_in(file: _File, options: ReadOptions) -> list[_ScanEntry]:
    with ExitStack() as cleanup:
        return _entries(file, file.open(options, cleanup))


def _of_scans(entries: list[_ScanEntry], options: ReadOptions, only: Opened | None = None) -> Clip:
    dated = [entry.time for entry in entries if entry.time]
    is_dated, notes = len(dated) == len(entries), _notes_of(entries)
    assumed = options.assumed_time if len(entries) == 1 else None
    if is_dated:
        entries = sorted(entries, key=lambda entry: entry.time or dated[0])
    if dated and options.start:
        notes.append("--start replaces the times that the files give")
    elif is_dated:
        _check_distinct(entries)
    elif dated:
        lacking = next(entry.file.label for entry in entries if not entry.time)
        notes.append(f"{lacking} has no time, so the frames have none and stay in the given order")

    def frames() -> Iterator[Frame]:
        for file, own in groupby(entries, lambda entry: entry.file):
            with ExitStack() as cleanup:
                opened = only or file.open(options, cleanup)
                scans = _scans(opened)
                for entry in own:
                    with opened.guard():
                        stored = scans[entry.number].open()
                    scene = opened.scene(stored, is_checked=entry.number == 0)
                    yield Frame(scene if is_dated else _dated(scene, assumed))

    return Clip(frames, len(entries), notes=tuple(notes))


def _check_distinct(entries: list[_ScanEntry]) -> None:
    for before, after in pairwise(entries):
        if before.time and after.time and after.time - before.time < timedelta(milliseconds=1):
            labels = " and ".join(dict.fromkeys((before.file.label, after.file.label)))
            raise InputError(
                f"{labels}: two frames are of {after.time:%Y-%m-%d %H:%M:%S} UTC; "
                "give one for each time, or set the times with --start and --interval"
            )


def _guarded(clip: Clip, opened: Opened) -> Clip:
    def frames() -> Iterator[Frame]:
        with closing(_closable_frames(clip)) as stored:
            while True:
                with opened.guard():
                    if (frame := next(stored, None)) is None:
                        return
                yield replace(frame, scene=opened.scene(frame.scene))

    return replace(clip, frames=frames, notes=(*opened.notes, *clip.notes))


def _with_given_times(clip: Clip, options: ReadOptions) -> Clip:
    start, interval = options.start, options.interval
    if start is None and interval is None:
        return clip
    if interval is None and clip.count > 1:
        raise InputError("--start gives only the first frame's time; add --interval")
    if start is None and (interval or 0) > LONGEST_PLAYED_INTERVAL:
        raise InputError("frames that far apart need the time of the first; add --start")

    def offset(number: int) -> int:
        return round(1000 * number * (interval or 0))

    def frames() -> Iterator[Frame]:
        for number, frame in enumerate(clip.frames()):
            at = offset(number)
            if start is None:
                yield Frame(_dated(frame.scene, None), at, offset(number + 1) - at)
            elif at > (datetime.max.replace(tzinfo=start.tzinfo) - start).total_seconds() * 1000:
                raise InputError("the frames would run past the year 9999; check --interval")
            else:
                yield Frame(_dated(frame.scene, start + timedelta(milliseconds=at)))

    return replace(clip, frames=frames)


def _dated(scene: Scene, time: datetime | None) -> Scene:
    return replace(cast(FileScene, scene), meaning=replace(scene.meaning, time=time))
