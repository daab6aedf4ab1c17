"""Login sessions. The cookie holds only a random token, so that logging out really ends one."""

import secrets
from datetime import datetime, timedelta

import msgspec
from aiohttp import web
from aiohttp_session import AbstractStorage, Session

from hivehive.accounts.admin_key import AdminKey
from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.core.store import Store

COOKIE = "hf_admin_session"
LIFETIME = timedelta(hours=12)
MAX_SESSIONS_PER_USER = 50


class _Login(msgspec.Struct, frozen=True):
    token_hash: str
    user_id: int
    expires_at: datetime


class Sessions(AbstractStorage):
    def __init__(self, store: Store, clock: Clock, admin_key: AdminKey) -> None:
        super().__init__(cookie_name=COOKIE, max_age=int(LIFETIME.total_seconds()), samesite="Lax")
        self._store = store
        self._clock = clock
        self._admin_key = admin_key
        self._logins: dict[str, _Login] = {}

    async def open(self) -> None:
        logins = await self._store.all(_Login, "SELECT * FROM sessions")
        self._logins = {login.token_hash: login for login in logins}

    async def load_session(self, request: web.Request) -> Session:
        token = self.load_cookie(request)
        login = self._logins.get(self._admin_key.sign(token)) if token else None
        if login is None or login.expires_at <= self._clock.now():
            return await self.new_session()
        return Session(login.token_hash, data={"session": {"user_id": login.user_id}}, new=False)

    async def save_session(
        self, request: web.Request, response: web.StreamResponse, session: Session
    ) -> None:
        if session.empty:
            if session.identity:
                await self._store.write(
                    lambda tx: self._end(tx, "token_hash = ?", session.identity)
                )
            self.save_cookie(response, "")
            return
        token = secrets.token_urlsafe(32)
        expires_at = self._clock.now() + LIFETIME
        login = _Login(self._admin_key.sign(token), session["user_id"], expires_at)
        await self._store.write(lambda tx: self._begin(tx, login))
        self.save_cookie(response, token, max_age=self.max_age)

    def end_all_of(self, tx: Tx, user_id: int) -> None:
        self._end(tx, "user_id = ?", user_id)

    def _begin(self, tx: Tx, login: _Login) -> None:
        self._end(
            tx,
            """expires_at <= ? OR token_hash IN (
                   SELECT token_hash FROM sessions WHERE user_id = ?
                   ORDER BY expires_at DESC OFFSET ?)""",
            self._clock.now(),
            login.user_id,
            MAX_SESSIONS_PER_USER - 1,
        )
        tx.insert("sessions", login)
        tx.after_commit(lambda: self._logins.update({login.token_hash: login}))

    def _end(self, tx: Tx, condition: str, *params: object) -> None:
        ended = tx.rows(f"DELETE FROM sessions WHERE {condition} RETURNING token_hash", *params)
        tx.after_commit(lambda: [self._logins.pop(token_hash, None) for (token_hash,) in ended])
