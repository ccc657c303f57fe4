"""Reads a small request body into memory, and notices when a client leaves."""

import asyncio
import contextlib
from collections.abc import Awaitable
from typing import TypeVar

from starlette.requests import ClientDisconnect, Request

from skydrip.imaging.errors import InputError, LimitError

Result = TypeVar("Result")


async def small_body(request: Request, most: int) -> bytes:
    body = b""
    with contextlib.suppress(ClientDisconnect):
        async for chunk in request.stream():
            if len(body := body + chunk) > most:
                raise LimitError(f"the request is over {most:,} bytes; shorten it")
    return body


async def while_connected(request: Request, work: Awaitable[Result]) -> Result:
    """Cancel the work if the client leaves. Whatever is left of the body is dropped."""
    working, leaving = asyncio.ensure_future(work), asyncio.create_task(_await_leaving(request))
    try:
        await asyncio.wait([working, leaving], return_when=asyncio.FIRST_COMPLETED)
        if working.done():
            return working.result()
        leaving.result()
        raise InputError("the client left before its answer; ask again")
    finally:
        working.cancel()
        leaving.cancel()


async def _await_leaving(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
