"""The viewer's built files, served for a slow link: compressed, and kept by the browser."""

import base64
import hashlib
import html
import re
from functools import cache
from http import HTTPStatus
from importlib.resources import files

from fastapi import APIRouter, HTTPException, Request, Response

from .encodings import THOROUGH, accepts, headers_for

# A page that is asked for again costs 800 bytes even if it has not changed. It offers an update
# itself when the list of pictures names another version.
_PAGE_CACHING = "max-age=31536000"
# The page keeps its parts itself, so only the service worker needs the browser's cache.
_SERVICE_WORKER = "sw.js"
_FOLDER = files("skydrip.client") / "web" / "dist"


@cache
def _text(name: str) -> str:
    return (_FOLDER / name).read_text("utf-8")


@cache
def _compressed(body: bytes, encoding: str) -> bytes:
    return THOROUGH[encoding](body)


@cache
def version() -> str:
    """Return the version of the viewer's build."""
    return str(re.findall(r'data-version="?(\w+)', _text("index.html"))[0])


def hash_source(text: str) -> str:
    """Return the name by which a content security policy allows an inline script or style."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _page_policy(page: str) -> str:
    """Return a policy under which only the page's own script and style may run.

    The script runs the worker and the parts from memory, as blobs.
    """
    script, style = (
        hash_source(re.findall(rf"<{tag}[^>]*>(.*?)</{tag}>", page, re.DOTALL)[0])
        for tag in ("script", "style")
    )
    return (
        f"default-src 'self';script-src 'self' blob: 'wasm-unsafe-eval' {script};"
        f"style-src {style};img-src data:;base-uri 'none';form-action 'none';frame-ancestors 'self'"
    )


def _respond(request: Request, text: str, headers: dict[str, str]) -> Response:
    body = text.encode()
    for encoding in filter(lambda name: accepts(request, name), THOROUGH):
        if announced := headers_for(encoding, body, packed := _compressed(body, encoding)):
            return Response(packed, headers=headers | announced)
    return Response(body, headers=headers)


def _respond_for_cache(
    request: Request, text: str, caching: str, headers: dict[str, str]
) -> Response:
    tag = f'W/"{hashlib.sha256(text.encode()).hexdigest()[:8]}"'
    validity = {"cache-control": caching, "etag": tag}
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=HTTPStatus.NOT_MODIFIED, headers=validity)
    return _respond(request, text, validity | headers)


def page(request: Request, name: str, server: str | None = None) -> Response:
    """Answer with a page.

    `server` is where the pictures come from, if the page is served from the user's machine.
    """
    text = _text(name)
    if server is not None:
        text = text.replace("<html ", f'<html data-server="{html.escape(server)}" ', 1)
        # The gateway may need Referer to tell the viewer from another site's page.
        text = text.replace("no-referrer", "same-origin", 1)
    caching = _PAGE_CACHING if server is None else "no-cache"
    headers = {"content-type": "text/html", "content-security-policy": _page_policy(text)}
    return _respond_for_cache(request, text, caching, headers)


def router(server: str | None = None) -> APIRouter:
    """Make the routes of the viewer's page and scripts. `server` is as for `page`."""
    routes = APIRouter(include_in_schema=False)
    scripts = {file.name for file in _FOLDER.iterdir() if file.name.endswith(".js")}

    @routes.api_route("/", methods=["GET", "HEAD"])
    def viewer(request: Request) -> Response:
        return page(request, "index.html", server)

    @routes.get("/{stem}.js")
    def script(request: Request, stem: str) -> Response:
        if (name := f"{stem}.js") not in scripts:
            raise HTTPException(HTTPStatus.NOT_FOUND)
        headers = {"content-type": "text/javascript"}
        if name == _SERVICE_WORKER:
            return _respond_for_cache(request, _text(name), _PAGE_CACHING, headers)
        return _respond(request, _text(name), headers)

    return routes
