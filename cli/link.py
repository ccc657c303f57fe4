"""`skydrip link`: a slow link between two ports."""

import contextlib
import time
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from skydrip.imaging.errors import InputError

from .terminal import interrupt_on_stop_signals

if TYPE_CHECKING:
    from skydrip.linksim import Profile


def link(
    listen: Annotated[
        int, typer.Option(metavar="PORT", help="Port on 127.0.0.1 for clients; 0 takes any.")
    ],
    to: Annotated[str, typer.Option(metavar="HOST:PORT", help="The server behind the link.")],
    profile: Annotated[
        str, typer.Option(metavar="NAME", help="hf, iridium, narrowband or certus.")
    ],
    rate: Annotated[
        float | None, typer.Option(help="Bit/s each way, in place of the profile's.")
    ] = None,
    round_trip: Annotated[
        float | None, typer.Option(help="Seconds, in place of the profile's.")
    ] = None,
    no_drops: Annotated[bool, typer.Option("--no-drops", help="Never drop the link.")] = False,
    seed: Annotated[int, typer.Option(help="Chooses when the link drops.")] = 0,
    silent_drops: Annotated[
        bool,
        typer.Option(
            "--silent-drops",
            help="Drop the link without closing its connections, on any profile.",
        ),
    ] = False,
) -> None:
    """Relay TCP through a simulated slow link, until Ctrl-C."""
    from skydrip.linksim import Drops, Relay

    chosen = find_profile(profile)
    if rate is not None:
        chosen = replace(chosen, down_rate=rate, up_rate=rate)
    if round_trip is not None:
        chosen = replace(chosen, round_trip=round_trip)
    if no_drops and silent_drops:
        raise InputError("--no-drops and --silent-drops contradict each other; give only one")
    if silent_drops:
        chosen = replace(chosen, drops=replace(chosen.drops or Drops(), silent=True))
    if no_drops:
        chosen = replace(chosen, drops=None)

    relay = Relay(chosen, _parse_target(to), listen, seed=seed, on_drop=_report_drop)
    with contextlib.suppress(KeyboardInterrupt), relay:
        interrupt_on_stop_signals()
        typer.echo(f"Listening on {relay.host}:{relay.port} for {to} ({describe_profile(chosen)})")
        while True:
            time.sleep(1)  # Unlike a wait on a lock, Ctrl-C interrupts this on Windows.
    typer.echo(f"Carried {relay.bytes_down:,} bytes down and {relay.bytes_up:,} bytes up")


def find_profile(name: str) -> "Profile":
    from skydrip.linksim import PROFILES

    if name not in PROFILES:
        raise InputError(f"there is no profile {name!r}; choose from {', '.join(PROFILES)}")
    return PROFILES[name]


def _parse_target(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not host or "/" in host or not (port.isdecimal() and 1 <= int(port) <= 65_535):
        raise InputError(f"--to {text!r} is not a host and a port; write it as 127.0.0.1:8000")
    return host.strip("[]"), int(port)


def describe_profile(profile: "Profile") -> str:
    drops = "silent drops" if profile.drops and profile.drops.silent else "drops"
    return (
        f"{profile.name}: {profile.down_rate:,.0f} bit/s down, {profile.up_rate:,.0f} up, "
        f"round trip {profile.round_trip:g} s"
        + (", half duplex" if profile.half_duplex else "")
        + (f", with {drops}" if profile.drops else "")
    )


def _report_drop(seconds: float) -> None:
    typer.echo(f"The link dropped; it is back in {seconds:.0f} s")
