"""Checks that keep another site's page from spending the user's airtime through the gateway."""

from http import HTTPStatus

from fastapi import HTTPException, Request
from fastapi.responses import PlainTextResponse
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Receive, Scope, Send


class OwnHostMiddleware:
    """Refuses a request for any name but this machine's own.

    Another site could point a name of its own at this machine, and would then share an origin with
    the viewer. It cannot do that with an address, so the one on which a request came is allowed.
    """

    def __init__(self, app: ASGIApp, host: str) -> None:
        self._app, self._names = app, {"127.0.0.1", "localhost", host.lower()} - {"0.0.0.0", "::"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._is_own(HTTPConnection(scope)):
            await self._app(scope, receive, send)
        else:
            words = "This name is not the viewer's. Use the address that skydrip view printed."
            await PlainTextResponse(words, HTTPStatus.BAD_REQUEST)(scope, receive, send)

    def _is_own(self, connection: HTTPConnection) -> bool:
        address, _ = connection.scope["server"]
        # A socket that takes both families gives an IPv4 address with this prefix.
        names = self._names | {address.removeprefix("::ffff:")}
        host = connection.headers.get("host", "").lower()
        name, _, port = host.rpartition(":")
        asked = name if port.isdecimal() else host
        return asked in {f"[{own}]" if ":" in own else own for own in names}


def is_foreign(connection: HTTPConnection) -> bool:
    """Tell whether the request comes from another site's page."""
    headers = connection.headers
    own = f"http://{headers['host']}"
    if "origin" in headers or "sec-fetch-site" in headers:
        site = headers.get("sec-fetch-site", "none")
        return headers.get("origin", own) != own or site not in ("same-origin", "none")
    # Over plain HTTP on a LAN, a browser's GET has neither header. A page can hide its address
    # from Referer but cannot forge it, so a browser must show the viewer's.
    is_browser = headers.get("user-agent", "").startswith("Mozilla/")
    return is_browser and not headers.get("referer", "").startswith(f"{own}/")


async def refuse_foreign(request: Request) -> None:
    if is_foreign(request):
        raise HTTPException(HTTPStatus.FORBIDDEN, "only the viewer may use this")
