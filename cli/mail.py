"""`skydrip ask` and `receive`: pictures for boats that have only e-mail."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skydrip.imaging.errors import InputError, SkydripError
from skydrip.imaging.libraries import is_installed

from .options import (
    Bbox,
    CacheFolder,
    Enhance,
    Every,
    FrameRange,
    Legend,
    Mask,
    MaxError,
    Prefer,
    Region,
    Sharp,
    Size,
    parse_bbox,
    parse_frames,
    parse_region,
    parse_rules,
    parse_size,
)
from .output import Output
from .terminal import announce_compiling, bound, say

if TYPE_CHECKING:
    from skydrip.client.mail.mail import Received
    from skydrip.protocol.mail.answer import Answer
    from skydrip.protocol.mail.request import Topic

_STANDARD = Path("-")


def ask(
    image: Annotated[str, typer.Argument(metavar="IMAGE", help="A picture's URL, or its name.")],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="OUT", help="In place of printing it.")
    ] = None,
    max_bytes: Annotated[
        int, typer.Option("--bytes", metavar="N", help="Cap the answer's size.")
    ] = 10_000,
    region: Region = None,
    bbox: Bbox = None,
    size: Size = None,
    prefer: Prefer = None,
    mask: Mask = None,
    frames: FrameRange = None,
    every: Every = 1,
    max_error: MaxError = 0,
    sharp: Sharp = False,
    text: Annotated[
        bool, typer.Option("--text", help="Have the answer as text, if attachments do not pass.")
    ] = False,
    cache: CacheFolder = None,
) -> None:
    """Write a request to send by e-mail. Of a loop it takes the latest frame, or --frames."""
    from skydrip.client import View
    from skydrip.client.mail import mail

    view = View(
        None if region is None else parse_region(region),
        None if size is None else parse_size(size),
        max_error,
        sharp=sharp,
        frames=parse_frames(frames or ("latest" if every == 1 else "all"), every),
        prefer=parse_rules(prefer, mask),
    )
    degrees = None if bbox is None else parse_bbox(bbox)
    announce_compiling()
    lines = mail.ask(
        image, view, bbox=degrees, max_bytes=max_bytes, as_text=text, cache=cache, notify=say
    )
    if output is None:
        typer.echo(lines, nl=False)
    else:
        write_file(output, lines.encode())
        typer.echo(f"Wrote {output}: {len(lines):,} bytes, which ask for up to {max_bytes:,}")


def receive(
    files: Annotated[
        list[Path], typer.Argument(metavar="ANSWER", help="Its file, or the saved message.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="OUT", help="A .png, .tif, .npy, .mp4 or .gif, or a folder."
        ),
    ] = None,
    enhance: Enhance = None,
    legend: Legend = None,
    cache: CacheFolder = None,
) -> None:
    """Add answers to the cache, in any order, and write the views that they were for."""
    from skydrip.client.mail.mail import Received

    is_folder = bool(output and (output.is_dir() or not output.suffix))
    if output and not is_folder:
        Output.checked(output, enhance, legend)
    troubles: list[str] = []
    answers = _read_answers(files, troubles)
    announce_compiling()
    newest: dict[Topic, Answer] = {}  # It has each view's newest answer, in order of age.
    last = None
    for each in answers:
        try:
            last = Received(each, cache, say)
        except SkydripError as error:
            troubles.append(str(error))
            continue
        newest.pop(each.topic, None)
        newest[each.topic] = each
        typer.echo(f"Received {each.topic.name}: {_what_it_brought(last)}{_time_and_age(last)}")
        if last.flaw:
            troubles.append(f"{last.flaw}; what could be used is kept, so ask again for the rest")
    if output and last:
        several = len({each.topic.name for each in answers}) > 1
        folder = output if is_folder else output.with_suffix("") if several else None
        if not folder and len(newest) > 1:
            say(f"Only the newest of {len(newest)} views is written; for all, give -o a folder")
        chosen = list(newest.values()) if folder else [last.answer]
        for each, stem in zip(chosen, _stems(chosen), strict=True):
            try:
                # Answers that came after it may have added to its view.
                received = last if each is last.answer else Received(each, cache, say)
                suffix = _suffix(received) if is_folder else output.suffix
                path = _made(folder) / f"{stem}{suffix}" if folder else output
                typer.echo(_save(received, Output.checked(path, enhance, legend)))
            except SkydripError as error:
                troubles.append(f"{stem}: {error}" if folder else str(error))
    for trouble in troubles[1:]:
        say(trouble)
    if troubles:
        raise InputError(troubles[0])


def _read_answers(files: list[Path], troubles: list[str]) -> list["Answer"]:
    """Read the answers, the oldest first. A damaged one does not cost the others."""
    from skydrip.protocol.mail.answer import answers_in

    answers: list[Answer] = []
    for path in files:
        errors: list[SkydripError] = []
        try:
            answers += answers_in(read_mail(path), errors)
        except SkydripError as error:
            errors.append(error)
        troubles += (f"{path}: {error}" for error in errors)
    return sorted(answers, key=lambda each: each.stamp)


def _stems(answers: list["Answer"]) -> Iterator[str]:
    """Yield NAME, then NAME-2 and so on. None is another's name, even where case does not count."""
    names, taken = {each.topic.name.lower() for each in answers}, set()
    for each in answers:
        stem, number = each.topic.name, 1
        while stem.lower() in taken or (number > 1 and stem.lower() in names):
            number += 1
            stem = f"{each.topic.name}-{number}"
        taken.add(stem.lower())
        yield stem


def _suffix(received: "Received") -> str:
    """Choose a file's format. A slim install cannot write .mp4, so there a video becomes a GIF."""
    place = received.rendering.cache.place
    if len(place.chosen(received.rendering.target.view.frames)) <= 1:
        return ".png"
    return ".mp4" if place.video and is_installed("av") else ".gif"


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be a folder ({error.strerror}); name another") from error
    return folder


def _what_it_brought(received: "Received") -> str:
    if received.is_outdated:
        return "it is of a picture that a newer one has replaced"
    if not received.brought:
        return "nothing that the cache lacked"
    size = sum(len(packet.data) for piece in received.answer.pieces for packet in piece.packets)
    left = 0 if received.flaw else received.answer.bytes_left
    more = f"; ask again for about {round(left, 2 - len(str(left))):,} more" if left else ""
    return f"{size:,} bytes of picture{more}"


def _time_and_age(received: "Received") -> str:
    """Word the time of the view's newest frame in the cache, if that frame has one."""
    from skydrip.codec.syntax.gop import EPOCH, MILLISECOND
    from skydrip.protocol.age import dated

    cache, target = received.rendering.cache, received.rendering.target
    if received.rendering.held:
        view = replace(target.parts[0], frames=target.view.frames)
        for held, (_, stop, _) in islice(cache.groups(view, True), 1):
            if (times := held.header.times) and not held.header.timed_from_start:
                return f" ({dated(EPOCH + times[(stop or 1) - 1] * MILLISECOND)})"
    return ""


def _save(received: "Received", output: Output) -> str:
    from skydrip.codec import Clip, Frame

    rendering, last_only = received.rendering, output.path.suffix.lower() == ".png"
    raster = rendering.picture() if last_only else None
    if not (clip := Clip([Frame(raster)].__iter__, 1) if raster else rendering.clip()):
        raise rendering.target.error or InputError("the cache has nothing of this view; ask again")
    spec, frames, contents = output.write(clip)
    error = rendering.max_error
    verdict = "approximate" if error is None else bound(error, spec)
    lacking = len(rendering.cache.place.chosen(rendering.target.view.frames)) - frames
    if lacking and not last_only:
        verdict += f" ({lacking:,} more frame{'s have' if lacking > 1 else ' has'} not come)"
    return f"Wrote {output.path}: {contents}, {verdict}"


def read_mail(path: Path) -> bytes:
    from skydrip.protocol.mail.parts import LARGEST_MAIL

    try:
        with sys.stdin.buffer if path == _STANDARD else path.open("rb") as file:
            return file.read(LARGEST_MAIL + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path") from error


def write_file(path: Path, data: bytes) -> None:
    from skydrip.imaging.formats.write.raster import writing

    with writing(path) as file:
        file.write(data)
