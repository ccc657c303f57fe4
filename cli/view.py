"""`skydrip view`: the viewer, served from this machine so that only pictures cross the link."""

import ipaddress
import os
import sys
import threading
import webbrowser
from typing import Annotated

import typer

# The port is fixed, since a browser keeps a separate cache for each port.
DEFAULT_PORT = 8800

NoBrowser = Annotated[bool, typer.Option("--no-browser", help="Only print the address.")]


def view(
    server: Annotated[
        str, typer.Argument(metavar="SERVER", help="A URL such as http://host:8000.")
    ],
    port: Annotated[int, typer.Option(help="The port; 0 takes any.")] = DEFAULT_PORT,
    no_browser: NoBrowser = False,
    host: Annotated[
        str,
        typer.Option(
            help="This machine's address on the boat's network, so that a tablet can use the "
            "viewer too. Anyone on that network can then spend the link's airtime."
        ),
    ] = "127.0.0.1",
) -> None:
    """Open the viewer for a server, until Ctrl-C. The page itself costs the link nothing."""
    from skydrip.client.net.address import Address
    from skydrip.server.http.base import AppServer

    from .gateway.gateway import create_gateway

    address = Address.of_server(server)

    def announce(local: AppServer) -> None:
        url = local.url.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:")
        typer.echo(f"The viewer for {address.authority} is at {url}/")
        if url != local.url:
            typer.echo(f"On another device, use this machine's address and port {local.port}.")
        if not _is_loopback(host):
            typer.echo("Anyone on this network can use it, and so spend the link's airtime.")
        if not no_browser:
            open_browser(f"{url}/")

    AppServer(lambda: create_gateway(address, host), host, port, announce).run_until_stopped()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def has_browser() -> bool:
    """Tell whether there is a screen. A text browser, as found over SSH, cannot run the viewer."""
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    return sys.platform in ("win32", "darwin") or any(os.environ.get(name) for name in screens)


def open_browser(url: str) -> None:
    """Open the URL from a thread, since some launchers wait for the browser to close."""
    if has_browser():
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
