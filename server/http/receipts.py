"""How much of each recent upload has come, so that its sender can tell slow from silent."""

from collections import OrderedDict

from starlette.requests import Request
from starlette.types import Message

_MOST = 1000

# Only the event loop touches it. A receipt outlives its upload, whose answer may yet be lost.
_received: OrderedDict[str, int] = OrderedDict()


def received(receipt: str) -> int | None:
    """Return the bytes of the body so far, or None if this process has not seen the upload."""
    return _received.get(receipt)


def counted(request: Request, receipt: str | None) -> Request:
    """Return the same request, with a body that is counted as it is read."""
    if not receipt:
        return request
    size = 0

    async def receive() -> Message:
        nonlocal size
        message = await request.receive()
        _received[receipt] = size = size + len(message.get("body", b""))
        while len(_received) > _MOST:
            _received.popitem(last=False)
        return message

    return Request(request.scope, receive)
