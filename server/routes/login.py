"""The login page, which gives a browser its read token as a cookie.

A browser can put no header on a WebSocket, but it does send cookies.

A login URL has the token after its `#`. That part never leaves the browser, so no proxy logs it.
"""

import html
from http import HTTPStatus
from urllib.parse import parse_qs

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from ..db.tokens import Scope
from ..http.bodies import small_body
from ..http.context import COOKIE, RequestContext
from ..http.static import hash_source

_COOKIE_SECONDS = 400 * 24 * 3600  # This is the longest life that browsers allow a cookie.
_LONGEST_FORM = 1000
_SCRIPT = (
    'const f=document.forms[0],t=location.hash.slice(1);if(t){history.replaceState(0,"","login");'
    "f.token.value=decodeURIComponent(t);f.submit()}"
)
_POLICY = (
    f"default-src 'none';script-src {hash_source(_SCRIPT)};img-src data:;frame-ancestors 'none'"
)

router = APIRouter(include_in_schema=False)


@router.get("/login")
async def login_form() -> Response:
    return _page("This browser will keep the token. Leave it empty to forget one.")


@router.post("/login")
async def login(request: Request) -> Response:
    RequestContext.of(request).check_origin()
    form = parse_qs((await small_body(request, _LONGEST_FORM)).decode("latin-1"))
    if not (secret := form.get("token", [""])[0].strip()):
        response = _page("This browser has no token now. Pictures that it holds still open.")
        response.delete_cookie(COOKIE, path=None)  # type: ignore[arg-type]
        return response
    account = await request.app.state.accounts.find(secret)
    if not (account and account.allows(Scope.READ)):
        return _page("That token is wrong, revoked or not for reading.", HTTPStatus.FORBIDDEN)
    response = RedirectResponse("./", HTTPStatus.SEE_OTHER)
    # With no path, the cookie covers the folder in which a proxy offers this server.
    secure = request.headers.get("origin", "").startswith("https:")
    response.set_cookie(
        COOKIE, secret, _COOKIE_SECONDS, path=None, secure=secure, httponly=True, samesite="strict"
    )
    return response


def _page(text: str, status: int = HTTPStatus.OK) -> Response:
    return HTMLResponse(
        '<!doctype html><html lang=en><meta name=viewport content="width=device-width">'
        '<meta name=color-scheme content="light dark"><link rel=icon href=data:,>'
        f"<title>Skydrip</title><form method=post action=login><p>{html.escape(text)}</p>"
        "<label>Token <input name=token type=password autofocus></label> <button>Open</button>"
        f"</form><script>{_SCRIPT}</script>",
        status,
        {"content-security-policy": _POLICY},
    )
