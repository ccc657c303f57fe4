"""`skydrip get`: fetch a view of a picture into a file."""

import contextlib
import time
from typing import TYPE_CHECKING, Annotated

import typer

from skydrip.imaging.errors import InputError, SkydripError

from .options import (
    Bbox,
    CacheFolder,
    Enhance,
    Every,
    FrameRange,
    Image,
    Legend,
    Mask,
    MaxError,
    PictureOut,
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
from .terminal import (
    INTERRUPTED,
    StatusLine,
    announce_compiling,
    bound,
    describe,
    interrupt_on_stop_signals,
)

if TYPE_CHECKING:
    from skydrip.client import Progress, Session

_LARGEST_PREVIEW = 2_000_000  # Rebuilding more pixels than this would hold up the link.
_FRAMES_TO_A_PREVIEW = 4
_FIRST_PREVIEW, _PREVIEW_SECONDS = 1.0, 5.0
_UNCHECKED = "not checked with the server"


def get(
    image: Image,
    path: PictureOut,
    max_bytes: Annotated[
        int | None,
        typer.Option("--bytes", metavar="N", min=0, help="Cap this run's bytes, both directions."),
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", min=0, help="Cap this run's time on the link.")
    ] = None,
    region: Region = None,
    bbox: Bbox = None,
    size: Size = None,
    prefer: Prefer = None,
    mask: Mask = None,
    frames: FrameRange = None,
    every: Every = 1,
    keep_current: Annotated[
        bool,
        typer.Option(
            "--follow", help="Fetch each new frame as it comes. --bytes is then for each."
        ),
    ] = False,
    live: Annotated[
        bool, typer.Option("--live", help="Take no longer over a video than it takes to play.")
    ] = False,
    max_error: MaxError = 0,
    sharp: Sharp = False,
    enhance: Enhance = None,
    legend: Legend = None,
    cache: CacheFolder = None,
    patience: Annotated[
        float, typer.Option(metavar="S", min=0, help="How long to keep reconnecting.")
    ] = 1800,
) -> None:
    """Fetch a picture until it is exact or a budget is used up. Nothing is fetched twice."""
    from skydrip.client import Session, State, View

    output = Output.checked(path, enhance, legend)
    view = View(
        None if region is None else parse_region(region),
        None if size is None else parse_size(size),
        max_error,
        sharp=sharp,
        frames=output.needs(parse_frames(frames or ("-1" if keep_current else None), every)),
        prefer=parse_rules(prefer, mask),
    )
    degrees = None if bbox is None else parse_bbox(bbox)
    announce_compiling()
    interrupt_on_stop_signals()
    status = StatusLine()
    with Session(
        image,
        cache=cache,
        max_bytes=max_bytes,
        seconds=seconds,
        patience=patience,
        notify=status.say,
    ) as session:
        session.look(view, bbox=degrees, live=live)
        try:
            follow(session, output, status)
            if session.failure and not session.checked:
                raise session.failure
            while keep_current and session.progress.state != State.OUT_OF_TIME:
                _report(session, output, status)
                session.wait_for_change(max_bytes)
                follow(session, output, status)
        except KeyboardInterrupt:
            session.stop()
            session.close()
            typer.echo(save(session, output))
            raise typer.Exit(INTERRUPTED) from None
        except SkydripError as error:
            session.close()
            raise _salvage(session, output, error) from error
        session.close()  # Hang up first: the link may be billed by the second.
        typer.echo(save(session, output))


def _report(session: "Session", output: Output, status: StatusLine) -> None:
    """Write the newest frame. One that the budget could not reach must not end a watch of weeks."""
    try:
        typer.echo(save(session, output))
    except InputError as error:
        if not session.progress.image_bytes:
            raise
        status.say(f"Skipped a frame: {error}")


def _salvage(session: "Session", output: Output, error: SkydripError) -> SkydripError:
    """Write what a failure has left. An old picture is better than none, if it is called old."""
    if session.progress.image_bytes or not isinstance(error, InputError):
        with contextlib.suppress(SkydripError):
            save(session, output)
            what = "what arrived" if session.checked else f"the cached picture, {_UNCHECKED}"
            return SkydripError(f"{error} ({output.path} has {what})")
    return error


def follow(session: "Session", output: Output, status: StatusLine) -> None:
    """Fetch, showing progress, and keeping `output` fresh for whoever has it open."""
    from skydrip.client import State

    next_preview, shown = time.monotonic() + _FIRST_PREVIEW, session.progress.image_bytes
    try:
        for progress in session.stream():
            if output.look.enhance and session.checked and (meaning := session.meaning):
                output.look.check(meaning)  # Checking early saves airtime.
            if progress.state == State.WAITING:
                if status.in_place:
                    status.show("Waiting for the next frame")
            elif status.due:
                status.show(f"{progress.state.capitalize()}: {_describe(session, progress)}")
            rows, columns = session.shape or (_LARGEST_PREVIEW, 2)
            small = (
                rows * columns * -(-len(session.frames) // _FRAMES_TO_A_PREVIEW) <= _LARGEST_PREVIEW
            )
            if (
                progress.image_bytes > shown
                and small
                and (start := time.monotonic()) >= next_preview
            ):
                with contextlib.suppress(SkydripError):  # The last write reports any trouble.
                    output.write(session.clip())
                next_preview = start + max(_PREVIEW_SECONDS, 50 * (time.monotonic() - start))
                shown = progress.image_bytes
    finally:
        status.clear()


def save(session: "Session", output: Output) -> str:
    """Write what is held, and say how good it is."""
    from skydrip.client import State

    progress, (spec, frames, contents) = session.progress, output.write(session.clip())
    view = session.view
    if (max_error := session.max_error) is not None:
        verdict = bound(max_error, spec)
    else:
        done = "sharp" if view.sharp else "complete at this size" if view.size else "approximate"
        verdict = done if progress.state == State.DONE else progress.state
    if not session.checked:
        verdict += f" (from the cache, {_UNCHECKED})"
    if view.region and not view.size and view.region[2:] != spec[:2]:
        contents += " (the region passes the picture's edge)"
    if lacking := len(session.frames) - frames:
        verdict += f" ({lacking:,} more frame{'s have' if lacking > 1 else ' has'} not come)"
    return f"Wrote {output.path}: {contents}, {verdict}; {_describe(session, progress)}"


def _describe(session: "Session", progress: "Progress") -> str:
    view = session.view
    return describe(progress, "finish" if view.size or view.max_error or view.sharp else "exact")
