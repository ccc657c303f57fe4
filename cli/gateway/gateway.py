"""The gateway, which serves the viewer locally and passes its requests on to the far server.

A browser's headers stop here, so less crosses the link than if it asked for itself.
"""

import asyncio
import contextlib
import hashlib
import ssl
from collections.abc import AsyncIterator
from http import HTTPStatus
from urllib.parse import quote, urlencode

import httpx
from fastapi import (
    APIRouter,
    Depends,
    FastAPI,
    Request,
    Response,
    WebSocket,
    WebSocketDisconnect,
)
from fastapi.responses import JSONResponse, StreamingResponse
from starlette.requests import ClientDisconnect, HTTPConnection
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import InvalidStatus, WebSocketException

from skydrip.client.net.address import Address
from skydrip.client.net.tokens import ReadToken
from skydrip.protocol.messages import (
    LARGEST_REPLY,
    LARGEST_REQUEST,
    LONGEST_WATCH,
    PLAIN_PATH,
    SOCKET_PATH,
)
from skydrip.server.errors import UnavailableError
from skydrip.server.http import login_page, static
from skydrip.server.http.base import LOOPBACK, bare_app
from skydrip.server.http.bodies import small_body
from skydrip.server.routes import coastlines

from .guards import OwnHostMiddleware, is_foreign, refuse_foreign

_CONNECT_SECONDS = 90
SILENCE_SECONDS = 150  # A link that owes bytes, or takes none, counts as lost after this long.
# An upload can lie in the system's buffers for minutes, and is then coded before its answer comes.
_UPLOAD_SILENCE_SECONDS = 1800
# A WebSocket may be silent for as long as the viewer wants nothing, and it opens another at need.
IDLE_SECONDS = 3 * LONGEST_WATCH
_PASSED_UP = ("authorization", "content-length", "content-type")
_PASSED_DOWN = ("content-type", "content-length", "content-encoding")

router = APIRouter()


def create_gateway(server: Address, host: str = LOOPBACK) -> FastAPI:
    """Make the gateway to a server. `host` is a further name by which browsers may ask for it."""
    app = bare_app(_lifespan)
    app.add_middleware(OwnHostMiddleware, host=host)
    # Browsers share cookies between ports, and one server's token must not go to another.
    app.state.cookie = f"skydrip-{hashlib.sha256(server.url.encode()).hexdigest()[:12]}"
    app.state.server, app.state.token = server, ReadToken(None)
    app.include_router(router)
    app.include_router(coastlines.local_router, dependencies=[Depends(refuse_foreign)])
    app.include_router(static.router(_root_of(server)))
    return app


@contextlib.asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    verify = ssl.create_default_context()
    async with httpx.AsyncClient(trust_env=False, verify=verify) as app.state.client:
        yield


def _root_of(server: Address) -> str:
    return server.url.removesuffix("images")


def _target(connection: HTTPConnection, suffix: str = "") -> str:
    server: Address = connection.app.state.server
    if receipt := connection.path_params.get("receipt"):
        return f"{_root_of(server)}uploads/{quote(receipt, safe='')}"
    url = server._replace(name=connection.path_params.get("name", "")).url + suffix
    return f"{url}?{connection.url.query}" if connection.url.query else url


def _token_of(connection: HTTPConnection) -> ReadToken:
    """Return the token with which this browser has signed in, or else the environment's."""
    state = connection.app.state
    secret = connection.cookies.get(state.cookie)
    token: ReadToken = ReadToken(secret) if secret else state.token
    return token


def _is_write(request: Request) -> bool:
    method = request.method
    return method in ("PUT", "DELETE") or (method == "POST" and not request.path_params)


def _unreachable(request: Request) -> str:
    return f"cannot reach {request.app.state.server.authority}; check the link"


@router.get("/login")
async def login_form() -> Response:
    return login_page.empty_form()


@router.post("/login", dependencies=[Depends(refuse_foreign)])
async def login(request: Request) -> Response:
    async def may_read(secret: str) -> bool:
        url, form = f"{_root_of(request.app.state.server)}login", urlencode({"token": secret})
        kind = {"content-type": "application/x-www-form-urlencoded"}
        try:
            answer = await _send(request, url, kind, form.encode(), SILENCE_SECONDS)
        except httpx.HTTPError as error:
            raise UnavailableError(_unreachable(request)) from error
        await answer.aclose()
        if answer.status_code not in (HTTPStatus.SEE_OTHER, HTTPStatus.FORBIDDEN):
            raise UnavailableError("the server cannot check the token now; try again later")
        return answer.status_code == HTTPStatus.SEE_OTHER

    return await login_page.answer_form(request, request.app.state.cookie, may_read)


@router.delete("/uploads/{receipt}")
@router.api_route("/images", methods=["GET", "POST"])
@router.api_route("/images/{name}", methods=["GET", "PUT", "DELETE"])
@router.api_route("/images/{name}" + PLAIN_PATH, methods=["GET", "POST"])
async def forward(request: Request) -> Response:
    await refuse_foreign(request)
    is_stream = request.url.path.count("/") > 2
    headers = {name: request.headers[name] for name in _PASSED_UP if name in request.headers}
    if not request.path_params and "gzip" in request.headers.get("accept-encoding", ""):
        headers["accept-encoding"] = "gzip"
    try:
        if _is_write(request):  # It carries only the page's own token.
            body = None if request.method == "DELETE" else request.stream()
            silence = _UPLOAD_SILENCE_SECONDS if body else SILENCE_SECONDS
            answer = await _send(request, _target(request), headers, body, silence)
        else:
            answer = await _read(request, _target(request, PLAIN_PATH * is_stream), headers)
    except (httpx.HTTPError, ClientDisconnect):
        return JSONResponse({"error": _unreachable(request)}, HTTPStatus.BAD_GATEWAY)
    headers = {name: answer.headers[name] for name in _PASSED_DOWN if name in answer.headers}
    # The far server's answer must not run as a page of this origin.
    headers["content-security-policy"] = "sandbox"
    return StreamingResponse(_body(answer), answer.status_code, headers)


async def _read(request: Request, url: str, headers: dict[str, str]) -> httpx.Response:
    token = _token_of(request)
    body = await small_body(request, LARGEST_REQUEST) or None
    while True:
        answer = await _send(request, url, headers | (sent := token.headers), body, SILENCE_SECONDS)
        if answer.status_code != HTTPStatus.UNAUTHORIZED or not token.fall_back(sent):
            return answer
        await answer.aclose()


async def _send(
    request: Request,
    url: str,
    headers: dict[str, str],
    body: AsyncIterator[bytes] | bytes | None,
    silence: float,
) -> httpx.Response:
    timeout = httpx.Timeout(silence, connect=_CONNECT_SECONDS).as_dict()
    onward = httpx.Request(
        request.method, url, headers=headers, content=body, extensions={"timeout": timeout}
    )
    client: httpx.AsyncClient = request.app.state.client
    return await client.send(onward, stream=True)


async def _body(answer: httpx.Response) -> AsyncIterator[bytes]:
    async with contextlib.aclosing(answer):
        with contextlib.suppress(httpx.HTTPError):  # The viewer sees the cut, and asks again.
            async for chunk in answer.aiter_raw():
                yield chunk


@router.websocket("/images/{name}" + SOCKET_PATH)
async def bridge(near: WebSocket) -> None:
    far = None if is_foreign(near) else await _connect(_target(near, SOCKET_PATH), _token_of(near))
    if far is None:
        await near.close()
        return
    try:
        await near.accept()
        pumps = [asyncio.create_task(pump(near, far)) for pump in (_pump_up, _pump_down)]
        await asyncio.wait(pumps, return_when=asyncio.FIRST_COMPLETED)
        for pump in pumps:
            pump.cancel()
    finally:
        far.transport.abort()  # A closing handshake would be airtime for nothing.


async def _connect(url: str, token: ReadToken) -> ClientConnection | None:
    """Open the far WebSocket, or return None.

    The viewer then turns to plain HTTP, where it is told the cause.
    """
    try:
        return await connect(
            "ws" + url.removeprefix("http"),
            additional_headers=(sent := token.headers),
            compression=None,
            ping_interval=None,
            user_agent_header=None,
            proxy=None,
            open_timeout=_CONNECT_SECONDS,
            max_size=LARGEST_REPLY,
        )
    except InvalidStatus as refusal:
        again = refusal.response.status_code == HTTPStatus.UNAUTHORIZED and token.fall_back(sent)
        return await _connect(url, token) if again else None
    except (OSError, WebSocketException):
        return None


async def _pump_up(near: WebSocket, far: ClientConnection) -> None:
    with contextlib.suppress(WebSocketException, TimeoutError):
        while (event := await near.receive())["type"] == "websocket.receive":
            await asyncio.wait_for(far.send(event.get("bytes") or b""), SILENCE_SECONDS)


async def _pump_down(near: WebSocket, far: ClientConnection) -> None:
    with contextlib.suppress(WebSocketException, WebSocketDisconnect, TimeoutError):
        while True:
            await near.send_bytes(await asyncio.wait_for(far.recv(decode=False), IDLE_SECONDS))
