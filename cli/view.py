"""`skydrip view`: the viewer, served from this machine so that only pictures cross the link."""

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
    port: Annotated[int, typer.Option(help="Port on 127.0.0.1; 0 takes any.")] = DEFAULT_PORT,
    no_browser: NoBrowser = False,
) -> None:
    """Open the viewer for a server, until Ctrl-C. The page itself costs the link nothing."""
    from skydrip.client.net.address import Address
    from skydrip.server.http.base import LOOPBACK, AppServer

    from .gateway.gateway import create_gateway

    address = Address.of_server(server)

    def announce(local: AppServer) -> None:
        typer.echo(f"The viewer for {address.authority} is at {local.url}/")
        if not no_browser:
            open_browser(f"{local.url}/")

    AppServer(lambda: create_gateway(address), LOOPBACK, port, announce).run_until_stopped()


def has_browser() -> bool:
    """Tell whether there is a screen. A text browser, as found over SSH, cannot run the viewer."""
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    return sys.platform in ("win32", "darwin") or any(os.environ.get(name) for name in screens)


def open_browser(url: str) -> None:
    """Open the URL from a thread, since some launchers wait for the browser to close."""
    if has_browser():
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
