"""The tokens that are in use now. Their bytes are counted in memory, and stored every few seconds.

Several processes may serve one token. So a process sends to a token with a quota only the bytes
that it has reserved, by counting them in the catalog beforehand. What an idle token has not used is
given back.

Only the event loop touches an account.
"""

import asyncio
import re
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from weakref import WeakValueDictionary

from pydantic import SecretStr

from skydrip.imaging.errors import InputError

from ..db.tokens import SETTINGS_TOKEN_NAME, Scope, TokenRow, Tokens, Use, digest_of, this_month
from ..errors import ForbiddenError, TokenError

FIRST_NAME = "owner"

# A process reserves more than it needs, to save writes: a share of what is left, up to a number of
# bytes. Other processes cannot use that reserve, and a kill loses it.
_SHARE_AHEAD, _MOST_AHEAD = 1 / 8, 1 << 16
_FITS_A_HEADER = re.compile(r"[!-~]+")


class Account:
    """One token's row in the catalog, with the bytes that this process has counted since."""

    def __init__(self, row: TokenRow) -> None:
        self.row = row
        self.down = self.up = 0  # These bytes are not yet in the row.
        self.reserved = 0  # The row counts these as bytes down, though they are not yet used.
        self.month = this_month()  # The reserved bytes are counted in this month.

    def allows(self, scope: Scope) -> bool:
        return bool(self.row.scopes & scope)

    @property
    def left(self) -> int | None:
        """The bytes that are left of this month's quota, or None if there is no quota."""
        return None if self.row.left is None else self.row.left + self.spare

    @property
    def spare(self) -> int:
        """The bytes that can be used without asking the catalog."""
        return self.reserved - self.down - self.up

    @contextmanager
    def storing(self, keep: bool) -> Iterator[tuple[Use, str]]:
        """Yield the use to add to the catalog, and its month.

        With `keep`, spare bytes stay reserved.
        """
        row, down, up, reserved = self.row, self.down, self.up, self.reserved
        month = self.month if reserved else this_month()
        kept = max(0, self.spare) if keep and month == this_month() else 0
        use = Use(row.name, down + kept - reserved, up)
        # This comes first, so that nothing is sent meanwhile on bytes that are being given back.
        self.row = row._replace(down=row.down + use.down, up=row.up + up)
        self.down, self.up, self.reserved = 0, 0, kept
        try:
            yield use, month
        except Exception:
            self.row, self.reserved = row, reserved
            self.down, self.up = self.down + down, self.up + up
            raise

    def check(self, coming: int = 0) -> None:
        """Raise unless the token is still valid and has room for `coming` bytes."""
        if self.row.digest is None:
            raise TokenError("the token has been revoked; ask the server's operator for another")
        if (left := self.left) is not None and left <= coming:
            state = f"has only {left:,} bytes left of" if left > 0 else "has used up"
            raise ForbiddenError(
                f"the token {state} its {self.row.quota:,} bytes for {this_month()}; "
                "wait for the next month (UTC), or ask the server's operator for more"
            )


class Accounts:
    def __init__(self, tokens: Tokens, setting: SecretStr | None) -> None:
        self._tokens = tokens
        self._open: WeakValueDictionary[bytes, Account] = WeakValueDictionary()
        self._unsettled: set[Account] = set()
        self._settling = asyncio.Lock()
        self._own: Account | None = None
        if setting:
            if not _FITS_A_HEADER.fullmatch(secret := setting.get_secret_value()):
                raise InputError(
                    "the token in SKYDRIP_TOKEN cannot be sent in a header; "
                    "use printable ASCII without spaces"
                )
            scopes = Scope.READ | Scope.WRITE
            self._own = Account(
                TokenRow(SETTINGS_TOKEN_NAME, digest_of(secret), scopes, None, 0, 0)
            )

    @property
    def none_yet(self) -> bool:
        return not (self._own or self._tokens.all(this_month()))

    def make_first(self) -> str | None:
        """Make a token for everything and return its secret, unless the server has ever had one."""
        return self._tokens.add(FIRST_NAME, Scope.READ | Scope.WRITE) if self.none_yet else None

    async def find(self, secret: str) -> Account | None:
        digest = digest_of(secret)
        if self._own and secrets.compare_digest(digest, self._own.row.digest or b""):
            return self._own
        if account := self._open.get(digest):
            return account if account.row.digest else None
        rows = await asyncio.to_thread(self._tokens.find, [digest])
        return self._open.setdefault(digest, Account(rows[0])) if rows else None

    def charge(self, account: Account, down: int, up: int) -> None:
        account.down += down
        account.up += up
        self._unsettled.add(account)

    async def make_room(self, account: Account, size: int, whole: bool) -> None:
        """Raise unless the quota has room for the first of `size` bytes, or for all if `whole`.

        The caller must charge them before it awaits anything else.
        """
        least = size if whole else 0
        account.check(least)
        while account.left is not None and account.spare < size:
            # If cut short, it would lose track of what it has reserved.
            await asyncio.shield(self._reserve(account, size, least))
            account.check(least)

    async def settle(self, last: bool = False) -> None:
        """Store the counts, and learn of other servers' counts, new quotas and revocations."""
        async with self._settling:
            try:
                with ExitStack() as stack:
                    uses = [
                        stack.enter_context(each.storing(not last and bool(each.down or each.up)))
                        for each in self._unsettled
                    ]
                    if uses:
                        await asyncio.to_thread(self._tokens.count, uses)
                self._unsettled = {
                    each for each in self._unsettled if each.down or each.up or each.reserved
                }
            finally:  # A full disk must not keep a revoked token alive.
                await self._refresh()

    async def _reserve(self, account: Account, size: int, least: int) -> None:
        async with self._settling:
            if account.spare >= size or (account.left or 0) <= least:
                return  # Another request has settled this meanwhile.
            self._unsettled.add(account)
            with account.storing(keep=True) as (use, month):
                choose = partial(_to_reserve, size, least, account.reserved)
                row = await asyncio.to_thread(self._tokens.reserve, use, month, choose)
            if row.digest != account.row.digest:  # It was revoked, and perhaps made anew.
                row = row._replace(digest=None)
            account.row = row._replace(down=row.down + choose(row))
            account.reserved, account.month = account.reserved + choose(row), month

    async def _refresh(self) -> None:
        if accounts := dict(self._open):
            found = await asyncio.to_thread(self._tokens.find, list(accounts))
            rows = {row.digest: row for row in found}
            for digest, account in accounts.items():
                account.row = rows.get(digest) or account.row._replace(digest=None)


def _to_reserve(size: int, least: int, spare: int, row: TokenRow) -> int:
    if row.left is None or (left := row.left + spare) <= least:
        return 0
    return size - spare + min(int(max(0, left - size) * _SHARE_AHEAD), _MOST_AHEAD)
