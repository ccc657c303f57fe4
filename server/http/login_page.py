"""The login page and its cookie, for the server and for the gateway of `skydrip view`.

A browser can put no header on a WebSocket, but it does send cookies.

A login URL has the token after its `#`. That part never leaves the browser, so no proxy logs it.
"""

import html
from collections.abc import Awaitable, Callable
from http import HTTPStatus
from urllib.parse import parse_qs

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from .bodies import small_body
from .static import hash_source

_COOKIE_SECONDS = 400 * 24 * 3600  # This is the longest life that browsers allow a cookie.
_LONGEST_FORM = 1000
# A second link in the same tab changes only the part after the `#`, and loads no page.
_SCRIPT = (
    "(onhashchange=()=>{const f=document.forms[0],t=location.hash.slice(1);if(t){"
    'history.replaceState(0,"","login");f.token.value=decodeURIComponent(t);f.submit()}})()'
)
_STYLE = "input,button{min-height:44px;font:inherit}"
_POLICY = (
    f"default-src 'none';script-src {hash_source(_SCRIPT)};style-src {hash_source(_STYLE)};"
    "img-src data:;frame-ancestors 'none'"
)


def empty_form() -> Response:
    return _page("This browser will keep the token. Leave it empty to forget one.")


async def answer_form(
    request: Request, cookie: str, may_read: Callable[[str], Awaitable[bool]]
) -> Response:
    """Keep the form's token in the named cookie if it is good, or forget one if it is empty."""
    form = parse_qs((await small_body(request, _LONGEST_FORM)).decode("latin-1"))
    if not (secret := form.get("token", [""])[0].strip()):
        response = _page("This browser has no token now. Pictures that it holds still open.")
        response.delete_cookie(cookie, path=None)  # type: ignore[arg-type]
        return response
    if not await may_read(secret):
        return _page("That token is wrong, revoked or not for reading.", HTTPStatus.FORBIDDEN)
    response = RedirectResponse("./", HTTPStatus.SEE_OTHER)
    # With no path, the cookie covers the folder in which a proxy offers this server.
    secure = request.headers.get("origin", "").startswith("https:")
    response.set_cookie(
        cookie, secret, _COOKIE_SECONDS, path=None, secure=secure, httponly=True, samesite="strict"
    )
    return response


def _page(text: str, status: int = HTTPStatus.OK) -> Response:
    return HTMLResponse(
        '<!doctype html><html lang=en><meta name=viewport content="width=device-width">'
        '<meta name=color-scheme content="dark"><link rel=icon href=data:,>'
        f"<title>Skydrip</title><style>{_STYLE}</style>"
        f"<form method=post action=login><p>{html.escape(text)}</p>"
        "<label>Token <input name=token type=password autofocus></label> <button>Open</button>"
        f"</form><script>{_SCRIPT}</script>",
        status,
        {"content-security-policy": _POLICY},
    )
