"""One request or WebSocket: who makes it, what they may do, and the bytes that it takes."""

import logging

from starlette.requests import HTTPConnection

from skydrip.imaging.errors import SkydripError

from ..db.tokens import Scope
from ..errors import (
    ForbiddenError,
    MissingError,
    StoredDamageError,
    TokenError,
    cause_of,
    status_of,
)
from ..runtime.metrics import Metrics
from ..settings import Settings
from .accounts import Account, Accounts
from .limits import Limits, source_of

COOKIE = "skydrip"

_HOW = {
    Scope.READ: "set SKYDRIP_READ_TOKEN, or in a browser open the server's /login",
    Scope.WRITE: "set SKYDRIP_TOKEN, or send it as 'Authorization: Bearer TOKEN'",
}
_DOING = {Scope.READ: "reading", Scope.WRITE: "writing"}

log = logging.getLogger(__name__)


class RequestContext:
    def __init__(self, connection: HTTPConnection) -> None:
        state = connection.app.state
        self.account: Account | None = None
        self.address = connection.client.host if connection.client else ""
        self.source = source_of(self.address)
        self.down = self.up = 0
        self.paid = 0  # The account has been charged for these bytes down before they are sent.
        self.status = 0  # It is 0 until the answer starts.
        self.error: SkydripError | None = None
        self._headers = connection.headers
        # A cookie is sent whichever page is asking, so it never counts for a write.
        scheme, _, secret = self._headers.get("authorization", "").partition(" ")
        self._bearer = secret.strip() if scheme.lower() == "bearer" else ""
        self._offer = self._bearer or connection.cookies.get(COOKIE, "")
        self._settings: Settings = state.settings
        self._accounts: Accounts = state.accounts
        self._limits: Limits = state.limits
        self._metrics: Metrics = state.metrics

    @staticmethod
    def of(connection: HTTPConnection) -> "RequestContext":
        context: RequestContext = connection.scope["request_context"]
        return context

    async def require(self, scope: Scope) -> None:
        """Raise unless the request's token has the scope.

        Where anyone may read, a token that is offered is counted, and an unknown one is ignored.
        """
        offer = self._offer if scope == Scope.READ else self._bearer
        if offer and (account := await self._accounts.find(offer)):
            self.account = account
            self._accounts.charge(account, self.down, self.up)
        if scope == Scope.WRITE or self._settings.private:
            if not offer:
                raise TokenError(f"{_DOING[scope]} needs a token of the server's; {_HOW[scope]}")
            if not self.account:
                raise TokenError(f"the token is wrong or revoked; {_HOW[scope]}")
            if not self.account.allows(scope):
                raise ForbiddenError(
                    f"the token is not for {_DOING[scope]}; ask the operator for one that is"
                )
        self.check()

    def check(self, coming: int = 0) -> None:
        """Raise if the token has been revoked since, or has no room for `coming` bytes."""
        if self.account:
            self.account.check(coming)

    async def make_room(self, size: int, whole: bool = False) -> None:
        """Raise unless the quota has room for the first of `size` bytes, or for all if `whole`."""
        if self.account:
            await self._accounts.make_room(self.account, size, whole)

    async def pay(self, size: int, whole: bool = False) -> None:
        """Take bytes that are to be sent from the quota now, so that no other request can."""
        if self.account:
            await self.make_room(size, whole)
            self._accounts.charge(self.account, size, 0)
            self.paid += size

    def refund(self) -> None:
        """Give back what was paid for and never sent."""
        if self.account and self.paid:
            self._accounts.charge(self.account, -self.paid, 0)
            self.paid = 0

    def check_origin(self) -> None:
        """Refuse another site's page.

        Browsers let any page open a WebSocket or post a form, but they name its site.
        """
        origin, host = self._headers.get("origin"), self._headers.get("host", "")
        if origin is None or origin in self._settings.origins.replace(",", " ").split():
            return
        if origin.partition("://")[2].lower() != host.lower():
            raise ForbiddenError(
                "the page is from another site; use the server's own viewer, "
                "or add that site to SKYDRIP_ORIGINS on the server"
            )

    def count_request(self) -> None:
        """Count a further request on the same WebSocket against the rate limit."""
        self._limits.count_request(self.source)

    def charge(self, down: int = 0, up: int = 0) -> None:
        """Count bytes that have crossed the link, in the metrics and against the quota."""
        self.down += down
        self.up += up
        self._metrics.bytes_down.inc(down)
        self._metrics.bytes_up.inc(up)
        if self.account:
            paid = min(down, self.paid)
            self.paid -= paid
            self._accounts.charge(self.account, down - paid, up)

    def note(self, error: SkydripError) -> None:
        """Record a failure for the request's log line, and log it now if it is the server's."""
        self.error = error
        if isinstance(error, StoredDamageError) and not isinstance(error, MissingError):
            self._metrics.damage.inc()
        if status_of(error) >= 500:
            cause = cause_of(error)
            log.error("%s", error, extra={"cause": cause} if cause else {})
