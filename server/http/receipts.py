"""How much of each recent upload has come, so that its sender can tell slow from silent."""

from collections import OrderedDict

from starlette.requests import Request
from starlette.types import Message

_MOST = 1000

# Only the event loop touches it. A receipt outlives its upload, whose answer may yet be lost.
_received: OrderedDict[str, int] = OrderedDict()


def received(receipt: str) -> int | None:
    """Bytes of the body. None if this process has not seen that upload."""
    return _received.get(receipt)


def counted(request: Request, receipt: str | None) -> Request:
    """The same request, whose body is counted as it is read."""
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
