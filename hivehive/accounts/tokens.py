"""What a login hands out: cookie tokens, access tokens and refresh tokens.

Only digests are stored, keyed by the admin key, so that replacing the key ends every login.
"""

import secrets
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

import msgspec

from hivehive.accounts.keys import AdminKey
from hivehive.accounts.settings import AccountSettings
from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.core.errors import Unauthorized
from hivehive.core.store import Store

Kind = Literal["cookie", "token"]

COOKIE_LIFETIME = timedelta(hours=12)
MAX_PER_USER = 50  # Of each kind; the oldest makes room.
ACCESS_PREFIX = "hha_"
REFRESH_PREFIX = "hhr_"
# A clock that is set back further than this must not make a token last that much longer.
_CLOCK_SLACK = timedelta(days=1)
_FAMILY_CHARS = len(REFRESH_PREFIX) + 24


class Grant(msgspec.Struct, frozen=True):
    """A cookie token or an access token. The latter knows the family that it came from."""

    token_hash: str
    kind: Kind
    user_id: int
    expires_at: datetime
    family: str | None = None


class _TokenFamily(msgspec.Struct, frozen=True):
    """All refresh tokens of one login. They share a prefix, and only the newest is stored, so
    any other token with that prefix is one that has been used before."""

    family: str
    token_hash: str
    user_id: int
    expires_at: datetime


class TokenPair(NamedTuple):
    access: str
    refresh: str


class Tokens:
    def __init__(
        self, store: Store, clock: Clock, admin_key: AdminKey, settings: AccountSettings
    ) -> None:
        self._store = store
        self._clock = clock
        self._digest = admin_key.sign
        self.access_lifetime = timedelta(minutes=settings.access_token_expires_in)
        self._lifetimes = {"cookie": COOKIE_LIFETIME, "token": self.access_lifetime}
        self._refresh_lifetime = timedelta(minutes=settings.refresh_token_expires_in)
        self._renew_within = timedelta(minutes=settings.refresh_token_rotation_threshold_in)
        self._grants: dict[str, Grant] = {}

    async def open(self) -> None:
        grants = await self._store.all(Grant, "SELECT * FROM sessions")
        self._grants = {grant.token_hash: grant for grant in grants}

    def find(self, kind: Kind, token: str | None) -> Grant | None:
        grant = self._grants.get(self._digest(token)) if token else None
        if grant is None or grant.kind != kind:
            return None
        left = grant.expires_at - self._clock.now()
        return grant if timedelta() < left <= self._lifetimes[kind] + _CLOCK_SLACK else None

    def issue_cookie(self, tx: Tx, user_id: int) -> str:
        return self._grant(tx, "cookie", "hhc_", user_id, None)

    def issue_pair(self, tx: Tx, user_id: int) -> TokenPair:
        now = self._clock.now()
        tx.run(
            """DELETE FROM refresh_tokens WHERE expires_at <= ? OR family IN (
                   SELECT family FROM refresh_tokens WHERE user_id = ?
                   ORDER BY expires_at DESC OFFSET ?)""",
            now,
            user_id,
            MAX_PER_USER - 1,
        )
        start = REFRESH_PREFIX + secrets.token_urlsafe(18)
        return self._next_pair(tx, start, user_id, now + self._refresh_lifetime)

    async def rotate(self, refresh_token: str) -> TokenPair:
        # Anyone may send a made-up token, which must not take a place in the writer's queue.
        start = self._digest(refresh_token[:_FAMILY_CHARS])
        if await self._store.value("SELECT count(*) FROM refresh_tokens WHERE family = ?", start):
            pair = await self._store.write(lambda tx: self._rotate(tx, refresh_token))
            if pair:
                return pair
        raise Unauthorized("The refresh token is not valid")

    def family_of(self, tx: Tx, refresh_token: str, user_id: int | None) -> str | None:
        """The family of a valid refresh token, if it is this user's."""
        family = self._current(tx, refresh_token)
        return family.family if family and family.user_id == user_id else None

    def end_refreshing(self, tx: Tx, family: str) -> None:
        """The family's access tokens last until they expire."""
        tx.run("DELETE FROM refresh_tokens WHERE family = ?", family)

    def end(self, tx: Tx, token_hash: str) -> None:
        self._end_grants(tx, "token_hash = ?", token_hash)

    def end_all_of(self, tx: Tx, user_id: int, keep: Grant | None = None) -> None:
        tx.run("DELETE FROM refresh_tokens WHERE user_id = ?", user_id)
        kept = keep.token_hash if keep else ""
        self._end_grants(tx, "user_id = ? AND token_hash != ?", user_id, kept)

    def _rotate(self, tx: Tx, refresh_token: str) -> TokenPair | None:
        """Gives None rather than raising, so that the end of a reused family is committed."""
        family, now = self._current(tx, refresh_token), self._clock.now()
        if family is None:
            return None
        expires_at = now + self._refresh_lifetime
        if family.expires_at - now > self._renew_within:
            expires_at = min(expires_at, family.expires_at)
        return self._next_pair(tx, refresh_token[:_FAMILY_CHARS], family.user_id, expires_at)

    def _current(self, tx: Tx, refresh_token: str) -> _TokenFamily | None:
        sql = "SELECT * FROM refresh_tokens WHERE family = ? AND expires_at > ?"
        start = self._digest(refresh_token[:_FAMILY_CHARS])
        family = tx.one(_TokenFamily, sql, start, self._clock.now())
        if family and family.token_hash != self._digest(refresh_token):
            self.end_refreshing(tx, family.family)
            self._end_grants(tx, "family = ?", family.family)
            return None
        return family

    def _next_pair(self, tx: Tx, start: str, user_id: int, expires_at: datetime) -> TokenPair:
        family, refresh = self._digest(start), start + secrets.token_urlsafe(32)
        tx.upsert(
            "refresh_tokens", _TokenFamily(family, self._digest(refresh), user_id, expires_at)
        )
        return TokenPair(self._grant(tx, "token", ACCESS_PREFIX, user_id, family), refresh)

    def _grant(self, tx: Tx, kind: Kind, prefix: str, user_id: int, family: str | None) -> str:
        token, now = prefix + secrets.token_urlsafe(32), self._clock.now()
        self._end_grants(
            tx,
            """expires_at <= ? OR token_hash IN (
                   SELECT token_hash FROM sessions WHERE user_id = ? AND kind = ?
                   ORDER BY expires_at DESC OFFSET ?)""",
            now,
            user_id,
            kind,
            MAX_PER_USER - 1,
        )
        grant = Grant(self._digest(token), kind, user_id, now + self._lifetimes[kind], family)
        tx.insert("sessions", grant)
        tx.after_commit(lambda: self._grants.update({grant.token_hash: grant}))
        return token

    def _end_grants(self, tx: Tx, condition: str, *params: object) -> None:
        ended = tx.rows(f"DELETE FROM sessions WHERE {condition} RETURNING token_hash", *params)
        tx.after_commit(lambda: [self._grants.pop(token_hash, None) for (token_hash,) in ended])
