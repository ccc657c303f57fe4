"""The demo in a terminal: an overview, then the storm exact, though the link drops."""

import tempfile
from dataclasses import replace
from pathlib import Path

import typer

from skydrip.client import Session, View
from skydrip.codec import DamagedError, InputError, Raster
from skydrip.linksim import Profile, Relay

from ..get import follow, save
from ..link import describe_profile
from ..output import Output
from ..terminal import StatusLine

_OVERVIEW_BYTES = 3000
_STORM_SIDE = 96
_OUTAGE_SECONDS = 2


def play(
    port: int, profile: Profile, name: str, truth: Raster, storm: tuple[float, float], out: Path
) -> None:
    """Play the briefing. `storm` is where to look, as shares of the picture's width and height."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{out}: cannot be created ({error.strerror}); choose another --out"
        ) from error
    width, height = min(_STORM_SIDE, truth.width), min(_STORM_SIDE, truth.height)
    x, y = round(storm[0] * (truth.width - width)), round(storm[1] * (truth.height - height))
    profile = replace(profile, drops=None)  # The one drop comes on cue.
    with Relay(profile, ("127.0.0.1", port)) as relay, tempfile.TemporaryDirectory() as cache:

        def fetch(title: str, file: str, view: View, max_bytes: int | None = None) -> Raster:
            typer.echo(f"\n{title}")
            url = f"http://127.0.0.1:{relay.port}/images/{name}"
            with Session(url, cache=cache, max_bytes=max_bytes) as session:
                output = Output.checked(out / file)
                session.look(view)
                follow(session, output, StatusLine())
                typer.echo(save(session, output))
                return session.picture()

        typer.echo(f"The link is {describe_profile(profile)}")
        fetch(
            f"1. All of it, in {_OVERVIEW_BYTES:,} bytes", "1-overview.png", View(), _OVERVIEW_BYTES
        )
        region = View((x, y, width, height))
        fetch(
            f"2. The region {x},{y},{width},{height}, sharp",
            "2-sharp.png",
            replace(region, sharp=True),
        )
        relay.cut(_OUTAGE_SECONDS)
        title = "3. The link drops. Once it is back, that region exact, with nothing sent twice"
        exact = fetch(title, "3-exact.png", region)
        if exact.samples.tobytes() != truth.samples[y : y + height, x : x + width].tobytes():
            raise DamagedError("the region differs from the source; report this as a bug")
        fetch("4. All of it again, from what is held", "4-together.png", View(), max_bytes=0)
        carried = relay.bytes_up + relay.bytes_down
        typer.echo(f"\nThe region equals the source. The link carried {carried:,} bytes.")
