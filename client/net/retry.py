"""Decides when to connect again, by which transport, and when to give up. Times are seconds."""

from skydrip.imaging.errors import DamagedError, SkydripError

from .address import Address
from .network import UnreachableError
from .transports import RefusedUpgradeError, SpentConnectionError

PATIENCE = 1800.0  # This holds once the server has answered. Satellite links fail for minutes.
_FIRST_PATIENCE = 120.0  # Until the server has answered, the address may be wrong.
_UNREACHABLE_PATIENCE = 3.0  # It is even more likely to be wrong if nothing listens there.
_WAITS = (0.2, 1.0, 2.0, 4.0, 8.0, 15.0)
_MOST_DAMAGE = 3  # So many damaged answers in a row mean that asking again will not help.
_SILENT_REFUSALS = 2


class Retries:
    def __init__(self, address: Address, patience: float) -> None:
        self.failures = 0  # It counts from the last progress.
        self._address = address
        self._patience = patience
        self._failing_since: float | None = None
        self._damage = 0
        self._answered = False
        self._by_socket = True  # The transport that last worked was the WebSocket.
        self._refused = False
        self._unanswered = 0
        self._cause: SkydripError | None = None

    @property
    def use_socket(self) -> bool:
        """Whether to try a WebSocket. Some proxies drop one silently, so transports take turns."""
        other = self._unanswered >= _SILENT_REFUSALS and self._unanswered % 2 == 0
        return not self._refused and self._by_socket != other

    @property
    def failure(self) -> SkydripError | None:
        """What to tell the user, if the last try failed."""
        return self._cause and self._unreachable(self._cause)

    def answered(self, by_socket: bool) -> None:
        self._answered, self._by_socket = True, by_socket
        self._unanswered, self._cause = 0, None

    def progressed(self) -> None:
        self.failures, self._damage, self._failing_since = 0, 0, None

    def wait_after(self, error: SkydripError, now: float, unanswered: bool) -> float:
        """Return how long to wait before the next try, or raise if there should be none."""
        if isinstance(error, SpentConnectionError):
            return 0
        if isinstance(error, RefusedUpgradeError):
            self._refused = True
            return 0
        self._damage += isinstance(error, DamagedError)
        if self._damage == _MOST_DAMAGE:
            raise DamagedError(
                f"{error}, {_MOST_DAMAGE} times over; check the link and the server's address"
            ) from error
        self._unanswered += unanswered
        self._cause = error
        self._failing_since = now if self._failing_since is None else self._failing_since
        patience = self._patience
        if not self._answered:
            unreachable = isinstance(error, UnreachableError)
            patience = min(patience, _UNREACHABLE_PATIENCE if unreachable else _FIRST_PATIENCE)
        if now - self._failing_since >= patience:
            raise self._unreachable(error) from error
        self.failures += 1
        return _WAITS[min(self.failures, len(_WAITS)) - 1]

    def _unreachable(self, cause: object) -> SkydripError:
        remedy = "run this again to go on" if self._answered else "check the address and the link"
        return SkydripError(f"cannot reach {self._address.authority} ({cause}); {remedy}")
