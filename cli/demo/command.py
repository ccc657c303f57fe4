"""`skydrip demo`: a server, a slow link and a briefing, all on this machine."""

import re
import tempfile
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skydrip.imaging.errors import InputError

from ..link import find_profile
from ..options import Crs, Nodata, Variable, read_options
from ..terminal import announce_compiling, interrupt_on_stop_signals, say
from ..view import NoBrowser, has_browser, open_browser

if TYPE_CHECKING:
    from skydrip.codec import Raster
    from skydrip.imaging.frames import Clip

_SAMPLE_NAME, _LOOP_NAME = "miriam", "miriam-generated-loop"
_SAMPLE = "data/raster/sample/Miriam.A2012270.2050.2km.jpg"
_SAMPLE_STORM = (0.35, 0.6)  # These are shares of its width and height.
_SAMPLE_CREDIT = "Hurricane Miriam, 26 September 2012, by NASA's MODIS"


def demo(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Your own pictures or loops.")
    ] = None,
    profile: Annotated[
        str, typer.Option(metavar="NAME", help="hf, iridium, narrowband or certus.")
    ] = "narrowband",
    terminal: Annotated[
        bool,
        typer.Option("--terminal", help="Play the briefing here, write its pictures, and end."),
    ] = False,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For the pictures of a briefing in the terminal.")
    ] = Path("skydrip-demo"),
    port: Annotated[int, typer.Option(help="Of the demo's page; 0 takes any.")] = 0,
    no_browser: NoBrowser = False,
    variable: Variable = None,
    crs: Crs = None,
    nodata: Nodata = None,
) -> None:
    """Try the viewer behind a simulated slow link, beside a progressive JPEG."""
    from skydrip.codec import read_raster
    from skydrip.codec.warmup import warm_up
    from skydrip.imaging.formats import open_clip
    from skydrip.imaging.formats.reading import raster_of
    from skydrip.server.http.base import LOOPBACK, AppServer
    from skydrip.server.run import BackgroundServer
    from skydrip.server.settings import read_settings

    from .server import DemoServer
    from .terminal import play

    link = find_profile(profile)
    with ExitStack() as running:
        stills: dict[str, Raster] = {}
        loops: dict[str, Clip] = {}
        for name, file in (named := _named(files or [])).items():
            options = read_options(file, variable, crs, nodata)
            if (clip := running.enter_context(open_clip([file], None, options))).count > 1:
                loops[name] = clip
            else:
                stills[name] = raster_of(next(clip.frames()).scene)
            for note in clip.notes:
                say(f"Note: {name}: {note}")
        if not files:
            stills[_SAMPLE_NAME] = read_raster(_sample())
            typer.echo(f"The picture is {_SAMPLE_CREDIT}")
        if not (files or terminal):
            from .synthetic_loop import generated_loop

            loops[_LOOP_NAME] = generated_loop(stills[_SAMPLE_NAME], _SAMPLE_STORM)
            typer.echo(f"The motion in {_LOOP_NAME} is generated from it, not observed")
        if terminal and not stills:
            raise InputError("--terminal plays the briefing of a still; give one, or leave it out")
        announce_compiling()
        interrupt_on_stop_signals()
        warm_up()
        folder = running.enter_context(tempfile.TemporaryDirectory())
        server = running.enter_context(BackgroundServer(read_settings(Path(folder))))
        for name, content in (stills | loops).items():
            server.library.add(name, content)
        if stills and (terminal or not (no_browser or has_browser())):
            name, raster = next(iter(stills.items()))
            play(server.port, link, name, raster, (0.5, 0.5) if files else _SAMPLE_STORM, out)
        if terminal:
            return

        def announce(page: AppServer) -> None:
            if token := server.accounts.make_first():
                typer.echo(f"To upload in the viewer, use the token {token}")
            typer.echo(f"The demo is at {page.url}/demo until Ctrl-C")
            if not no_browser:
                open_browser(f"{page.url}/demo")

        with DemoServer(server, link, next(iter(named), _SAMPLE_NAME)) as demo_server:
            AppServer(demo_server.create_app, LOOPBACK, port, announce).run_until_stopped()


def _sample() -> Path:
    cartopy = find_spec("cartopy")
    if not (
        cartopy and cartopy.origin and (path := Path(cartopy.origin).parent / _SAMPLE).exists()
    ):
        raise InputError(
            "the demo's own picture comes with Cartopy, which is missing; "
            "run `pip install cartopy`, or name a picture: skydrip demo FILE"
        )
    return path


def _named(files: list[Path]) -> dict[str, Path]:
    """Give each file a distinct name that the server accepts."""
    named: dict[str, Path] = {}
    for number, file in enumerate(files, 1):
        name = re.sub(r"[^A-Za-z0-9._-]+", "-", file.stem).strip("._-")[:56] or "picture"
        named[f"{name}-{number}" if name in named else name] = file
    return named
